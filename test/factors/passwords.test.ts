import * as argon2 from "@node-rs/argon2";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { endOutdatedSessions } from "../../src/accounts/end-outdated-sessions.ts";
import { protect } from "../../src/adapters/fetch.ts";
import { hashCostOf } from "../../src/config/password-hash.ts";
import { factorTasks } from "../../src/engine/tasks/factors.ts";
import { createFoyer } from "../../src/index.ts";
import { later } from "../support/cleanup.ts";
import { runCommand } from "../support/command.ts";
import { submit } from "../support/forms.ts";
import { DAY, MINUTE, startFoyer, writeConfig } from "../support/foyer.ts";
import { errorOf, HASH, rowsOf, trail, userOf } from "./setup.ts";

vi.mock("@node-rs/argon2", async (original) => {
  const real = await original();
  return { hash: real.hash, verify: vi.fn(real.verify) };
});

const ADA = { username: "Ada", hash: HASH, email: "ada@example.com", groups: ["ops"] };

function start(settings = {}) {
  const only = { providers: undefined, allow: undefined, passwords: { users: [ADA] } };
  return startFoyer({ ...only, trustedProxies: ["127.0.0.1/32"], ...settings });
}

function attempt(foyer, username, password, from = "192.0.2.1", agent = foyer.agent()) {
  return agent.post("/_foyer/password", { json: { username, password }, headers: { "x-forwarded-for": from } });
}

describe("signing in with a password", () => {
  test("a form leads to the page that was asked for, and keeps the name after a mistake", async () => {
    const foyer = await start();
    const agent = foyer.agent();
    const login = await agent.navigate("/report?from=1");
    const again = await submit(agent, login, 'name="password"', { username: "ada", password: "not-it" });
    expect(again.status).toBe(401);
    expect(again.text).toMatch(/role="alert">The username or the password is wrong.*value="ada"/s);
    expect(again.text).not.toContain("not-it");
    const page = await submit(agent, again, 'name="password"', { username: " ADA ", password: "password" });
    expect(page.json).toMatchObject({ url: "/report?from=1", headers: { "remote-groups": "ops" } });
  });

  test.each([{}, { store: "none", session: { mode: "cookie" } }])(
    "a script needs no cookie first: %j",
    async (keys) => {
      const foyer = await start(keys);
      const agent = foyer.agent();
      expect(errorOf(await attempt(foyer, "ada", "wrong"))).toBe("401 invalid_credentials");
      const json = { username: "ada", password: "password", next: "https://example.org/" };
      expect((await agent.post("/_foyer/password", { json })).json).toEqual({ next: `${foyer.url}/` });
      expect(await userOf(agent)).toMatchObject({ email: "ada@example.com", groups: ["ops"] });
    },
  );

  test("another site's form cannot sign a browser in", async () => {
    const foyer = await start();
    const request = { form: { username: "ada", password: "password" }, headers: { origin: "https://example.org" } };
    expect(errorOf(await foyer.agent().post("/_foyer/password", request))).toBe("403 csrf_failed");
  });

  test("fields that are missing or not text are a bad request", async () => {
    const foyer = await start();
    for (const [username, password] of [["ada"], [["ada"], "password"], ["ada", { $ne: "" }]]) {
      expect(errorOf(await attempt(foyer, username, password))).toBe("400 invalid_request");
    }
  });

  test("an unknown name gets the same work and the same answer, though users' costs differ", async () => {
    const bob = { username: "bob", hash: await argon2.hash("other", { memoryCost: 512, timeCost: 1 }) };
    const foyer = await start({ passwords: { users: [ADA, bob] } });
    const observe = async (username, password) => {
      argon2.verify.mockClear();
      const { status, json, headers } = await attempt(foyer, username, password);
      const work = argon2.verify.mock.calls.map(([hash]) => hashCostOf(hash).memoryKiB);
      return { status, json: { ...json, request_id: 0 }, headers: Object.keys(headers), work };
    };
    const unknown = await observe("nobody", "password");
    expect(unknown).toMatchObject({ status: 401, work: [256, 512] });
    // Each password here is right for the other user's hash, which is checked as well.
    expect(await observe("ada", "other")).toEqual(unknown);
    expect(await observe("bob", "password")).toEqual(unknown);
    expect((await attempt(foyer, "bob", "other")).status).toBe(200);
  });

  test("failures are audited, and what was typed is recorded nowhere", async () => {
    const foyer = await start();
    const agent = foyer.agent();
    await attempt(foyer, "ada", "password", undefined, agent);
    await attempt(foyer, "ada", "typed-password");
    await attempt(foyer, "typed-name", "password");
    const failures = (await foyer.audit()).filter(({ reason }) => reason === "invalid_credentials");
    expect(failures.map(({ subject }) => subject)).toEqual([(await userOf(agent)).id, null]);
    expect(JSON.stringify([await foyer.audit(), foyer.logs, await rowsOf(foyer, "shelf")])).not.toContain("typed-");
  });

  test.each([
    ["a changed hash", async () => [{ ...ADA, hash: await argon2.hash("new", { memoryCost: 256 }) }]],
    ["a removed user", () => [{ ...ADA, username: "bob" }]],
    ["a list left empty", () => null],
  ])("%s ends the sessions for good", async (_, users) => {
    const foyer = await start({ apiKeys: [{ name: "ci", key: "0123456789abcdef0123" }] });
    const agent = foyer.agent();
    await attempt(foyer, "ada", "password", undefined, agent);
    expect((await agent.get("/")).status).toBe(200);
    foyer.reconfigure({ passwords: { users: await users() } });
    expect((await agent.get("/")).status).toBe(401);
    await expect.poll(() => trail(foyer), { timeout: 15_000 }).toContain("session.end");
    foyer.reconfigure({ passwords: { users: [ADA] } });
    expect((await agent.get("/")).status).toBe(401);
  });

  test("a replica that knows a newer hash ends the older sessions for the others too, and no newer one", async () => {
    const foyer = await start();
    const { records } = foyer.core;
    const old = foyer.agent();
    // This replica's own task runs once for each configuration, and would end the session with the newer stamp.
    for (const task of factorTasks) await task.run(foyer.core, new AbortController().signal);
    await attempt(foyer, "ada", "password");
    await records.store.db.updateTable("sessions").set({ password_stamp: "newer" }).execute();
    await attempt(foyer, "ada", "password", undefined, old);
    // Once the feed has been read, nothing but this write makes the cache forget.
    await records.store.feed.catchUp();
    expect((await old.get("/")).status).toBe(200);
    await endOutdatedSessions(records, { passwordStampOf: () => "newer" });
    expect(await rowsOf(foyer, "sessions")).toMatchObject([{ password_stamp: "newer" }]);
    expect((await old.get("/")).status).toBe(401);
  });

  test("removing one user leaves the sessions of the others", async () => {
    const foyer = await start({ passwords: { users: [ADA, { username: "bob", hash: HASH }] } });
    const ada = foyer.agent();
    await attempt(foyer, "ada", "password", undefined, ada);
    await attempt(foyer, "bob", "password");
    foyer.reconfigure({ passwords: { users: [ADA] } });
    await expect.poll(() => rowsOf(foyer, "sessions"), { timeout: 15_000 }).toHaveLength(1);
    await foyer.restart();
    expect((await ada.get("/")).status).toBe(200);
  });
});

describe("throttling", () => {
  const times = (count, run) => Promise.all(Array.from({ length: count }, (_, at) => run(at)));

  test.each(["ada", "nobody"])("ten guesses at %s stop that address for a while", async (name) => {
    const foyer = await start();
    const answers = await times(14, () => attempt(foyer, name, "wrong"));
    expect(answers.filter(({ status }) => status === 401)).toHaveLength(10);
    await foyer.restart();
    const stopped = await attempt(foyer, name.toUpperCase(), "password");
    expect(errorOf(stopped)).toBe("429 rate_limited");
    expect(Number(stopped.headers["retry-after"])).toBeGreaterThan(60);
    expect((await attempt(foyer, "ada", "password", "192.0.2.2")).status).toBe(200);
    foyer.clock.advance(15 * MINUTE);
    expect((await attempt(foyer, "ada", "password")).status).toBe(200);
    expect(await trail(foyer)).toContain("sign_in rate_limited");
  });

  test("guesses from many addresses stop strangers, but not the person where they have signed in before", async () => {
    const foyer = await start();
    for (let round = 0; round < 12; round++) expect((await attempt(foyer, "ada", "password")).status).toBe(200);
    await times(50, (at) => attempt(foyer, "ada", "wrong", `198.51.100.${at}`));
    expect((await attempt(foyer, "ada", "password", "203.0.113.1")).status).toBe(429);
    expect((await attempt(foyer, "ada", "password")).status).toBe(200);
  });

  test("an address stays familiar for as long as the person keeps signing in from it", async () => {
    const foyer = await start();
    for (const _ of [1, 2]) {
      await attempt(foyer, "ada", "password");
      foyer.clock.advance(20 * DAY);
    }
    await times(50, (at) => attempt(foyer, "ada", "wrong", `198.51.100.${at}`));
    expect((await attempt(foyer, "ada", "password")).status).toBe(200);
  });

  test("an address is a stranger again after thirty days", async () => {
    const foyer = await start();
    await attempt(foyer, "ada", "password");
    foyer.clock.advance(30 * DAY);
    await times(50, (at) => attempt(foyer, "ada", "wrong", `198.51.100.${at}`));
    expect((await attempt(foyer, "ada", "password")).status).toBe(429);
  });

  test("what was typed as a name is not kept in memory, nor a familiar address in the store", async () => {
    const foyer = await start();
    const counted = vi.spyOn(foyer.core.limits, "hitLocally");
    await attempt(foyer, "typed-name", "wrong");
    expect(JSON.stringify(counted.mock.calls)).not.toContain("typed-name");
    await attempt(foyer, "ada", "password");
    expect(JSON.stringify(await rowsOf(foyer, "shelf"))).not.toContain("192.0.2.1");
  });

  test("where senders have no address, failures at other names stop nobody", async () => {
    const { file, url } = await writeConfig({ providers: undefined, allow: undefined, passwords: { users: [ADA] } });
    const foyer = await createFoyer(file);
    later(() => foyer.close());
    const handle = protect(foyer, () => new Response());
    const post = (username) =>
      handle(
        new Request(`${url}/_foyer/password`, {
          method: "POST",
          body: new URLSearchParams({ username, password: "password" }),
        }),
      );
    for (const round of [1, 2, 3]) await times(40, (at) => post(`name-${round}-${at}`));
    expect((await post("ada")).status).toBe(303);
  });

  test("one address cannot try a password on name after name", async () => {
    const foyer = await start();
    for (const round of [1, 2]) await times(50, (at) => attempt(foyer, `name-${round}-${at}`, "password"));
    expect((await attempt(foyer, "ada", "password")).status).toBe(429);
  });

  test("a flood gets a bounded share of hashing, and signed-in requests go on", async () => {
    const foyer = await start();
    const ada = foyer.agent();
    await attempt(foyer, "ada", "password", undefined, ada);
    let release;
    const held = new Promise((resolve) => {
      release = () => resolve(false);
    });
    let refusals = 0;
    await argon2.verify.mockClear().withImplementation(
      () => held,
      async () => {
        const flood = times(80, async (at) => {
          const answer = await attempt(foyer, `name-${at}`, "wrong", `198.51.100.${at}`);
          if (answer.json.error === "sign_in_busy") refusals++;
        });
        await expect.poll(() => refusals + argon2.verify.mock.calls.length, { timeout: 15_000 }).toBe(80 - 64);
        expect(argon2.verify.mock.calls.length).toBeLessThanOrEqual(2);
        expect((await ada.get("/")).status).toBe(200);
        release();
        await flood;
      },
    );
    expect((await attempt(foyer, "ada", "password")).status).toBe(200);
  });
});

describe("hashes in the configuration", () => {
  test.each([
    ["a password", "plain-password", /not a whole argon2id hash/],
    ["argon2i", HASH.replace("argon2id", "argon2i"), /not a whole argon2id hash/],
    ["one cut short", HASH.slice(0, -2), /not a whole argon2id hash/],
    ["one that needs 4 GB", HASH.replace("m=256", "m=4194304"), /too much memory/],
  ])("%s stops the start and is not shown", async (_, hash, message) => {
    const error = await start({ passwords: { users: [{ ...ADA, hash }] } }).catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    expect(error.message).toMatch(/passwords\.users.*hash-password/s);
    expect(error.message).not.toContain(hash);
  });

  test("a cheap hash is warned of, and its parameters may come in any order", async () => {
    const foyer = await start({ passwords: { users: [{ ...ADA, hash: HASH.replace("t=2,p=1", "p=1,t=2") }] } });
    expect(foyer.logs.some(({ msg }) => msg.includes("cheap to guess"))).toBe(true);
    expect((await attempt(foyer, "ada", "password")).status).toBe(200);
  });

  test("whatever is accepted as a hash can be checked", async () => {
    const edit = fc.tuple(
      fc.nat(HASH.length),
      fc.nat(12),
      fc.constantFrom("", "A", "0", "$", ",", "=", "-", " ", "AAAA"),
    );
    await fc.assert(
      fc.asyncProperty(edit, async ([at, cut, added]) => {
        const hash = HASH.slice(0, at) + added + HASH.slice(at + cut);
        if (hashCostOf(hash)) expect(await argon2.verify(hash, "wrong")).toBe(false);
      }),
    );
  });
});

describe("foyer hash-password", () => {
  const password = " pässword with spaces ";

  test.each([
    ["a line", `${password}\n`],
    ["a file from Windows", Buffer.from(`\ufeff${password}\r\n`, "utf16le")],
  ])("%s gives a hash that signs in without a warning", async (_, input) => {
    const { code, stdout, stderr } = await runCommand(["hash-password"], { input });
    expect([code, stderr]).toEqual([0, ""]);
    const foyer = await start({ passwords: { users: [{ ...ADA, hash: stdout.trim() }] } });
    expect(foyer.logs.filter(({ level }) => level === "warn")).toEqual([]);
    expect((await attempt(foyer, "ada", password)).status).toBe(200);
  });

  test.each([
    ["\n", /empty/],
    ["one\ntwo\n", /line break/],
    [Buffer.from("pässword", "latin1"), /UTF-8/],
    ["a".repeat(100_000), /over \d+ bytes/],
  ])("input %# is refused", async (input, message) => {
    expect(await runCommand(["hash-password"], { input })).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
  });
});
