import { statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import express from "express";
import { sql } from "kysely";
import { describe, expect, test } from "vitest";
import { protect } from "../../src/adapters/express.ts";
import { backUp } from "../../src/store/backup.ts";
import { startLibrary } from "../adapters/start.ts";
import { HASH, rowsOf, startSite } from "../factors/setup.ts";
import { inFrontOf, OPEN, rawAnswer, rawClient } from "../gateway/wire.ts";
import { stand } from "../providers/doubles/stand.ts";
import { restartAsIfTimeHadPassed } from "../store/sweeps.ts";
import { HOUR, startFoyer } from "../support/foyer.ts";
import { ADA, outcome, spend, threeApps, WIKI } from "../tokens/support.ts";

test("the refusals of very many accounts make a bounded number of rows, and lose no count", async () => {
  const foyer = await startFoyer();
  for (let at = 0; at < 1100; at++) foyer.core.audit.tally({ event: "access", reason: "forbidden", subject: `${at}` });
  const rows = await foyer.audit();
  expect([rows.length, rows.reduce((sum, { count }) => sum + count, 0)]).toEqual([1001, 1100]);
});

test("a body that a framework has read as text is held to 64 KB", async () => {
  const { foyer, serve, agent } = await startLibrary();
  await serve(createServer(express().use(express.text({ type: "*/*" }), protect(foyer))));
  const answer = await agent().post("/_foyer/logout", { json: { text: "x".repeat(64 * 1024) } });
  expect(outcome(answer)).toBe("413 body_too_large");
});

test("a flood of refusals logs a hundred lines a second, and no query", async () => {
  const now = Date.now();
  const foyer = await startFoyer({}, { clock: () => now });
  const request = { method: "GET", target: "/page?key=private", headers: { host: new URL(foyer.url).host } };
  for (let at = 0; at < 150; at++) await foyer.engine.handle(request);
  expect(foyer.logs.filter(({ msg }) => msg === "refused").map(({ path }) => path)).toEqual(Array(100).fill("/page"));
});

test("a sender is counted in one of a fixed number of buckets, whose key does not name it", async () => {
  const foyer = await startFoyer();
  await foyer.agent().get("/_foyer/callback/idp");
  expect(await rowsOf(foyer, "shelf")).toMatchObject([{ key: expect.stringMatching(/^limit:callback:[\w-]{3}$/) }]);
});

test("a session keeps 300 characters of its browser's name", async () => {
  const foyer = await startFoyer({ passwords: { users: [{ username: "ada", hash: HASH }] } });
  const json = { username: "ada", password: "password" };
  await foyer.agent().post("/_foyer/password", { json, headers: { "user-agent": "x".repeat(5000) } });
  expect(await rowsOf(foyer, "sessions")).toMatchObject([{ user_agent: "x".repeat(300) }]);
});

test("with no store, what is kept in memory gives way at 16 MB", async () => {
  const { keyValues } = (await startFoyer({ store: "none", session: { mode: "cookie" } })).core;
  const megabyte = "x".repeat(1024 * 1024);
  for (let at = 0; at < 17; at++) await keyValues.add(`${at}`, megabyte, HOUR);
  expect([(await keyValues.get("0"))?.length, (await keyValues.get("16"))?.length]).toEqual([
    undefined,
    megabyte.length,
  ]);
});

test("what has run out on the shelf is deleted from the store, and nothing else", async () => {
  const foyer = await startFoyer();
  await foyer.core.keyValues.add("over", "", HOUR);
  await foyer.core.keyValues.add("live", "", 3 * HOUR);
  foyer.clock.advance(2 * HOUR);
  await restartAsIfTimeHadPassed(foyer);
  await expect.poll(() => rowsOf(foyer, "shelf")).toMatchObject([{ key: "live" }]);
});

test("header lines are judged to the last, and refused before there are more than an app on Node reads", async () => {
  const foyer = await startFoyer();
  const cookie = `Cookie: ${(await foyer.signIn(ADA)).cookieHeader()}`;
  // With `Host` and `Connection`.
  const ask = (lines, site) =>
    rawAnswer(foyer, "POST /", [cookie, ...Array.from({ length: lines - 4 }, (_, at) => `A${at}: 1`), site]);
  expect(await ask(900, "Sec-Fetch-Site: cross-site")).toContain("csrf_failed");
  for (const lines of [901, 2500]) expect(await ask(lines, "Sec-Fetch-Site: none")).toContain("headers_too_large");
  await ask(900, "Sec-Fetch-Site: none");
  expect(foyer.app.seen).toMatchObject([{ headers: { "remote-user": ADA, "sec-fetch-site": "none" } }]);
});

test("an app that reads only the first header lines still learns who is calling", async () => {
  const app = createServer((request, response) => response.end(`for ${request.headers["remote-user"]}`));
  app.maxHeadersCount = 30;
  const ada = await (await inFrontOf(app)).signIn(ADA);
  const padding = Object.fromEntries(Array.from({ length: 100 }, (_, at) => [`a${at}`, "1"]));
  expect((await ada.get("/", padding)).text).toBe(`for ${ADA}`);
});

test("only the first hundred of a provider's keys are tried", async () => {
  const { idp, enter } = await stand();
  const [key] = await idp.publishedKeys();
  idp.publishedKeys = async () => [...Array(100).fill({ kty: "oct", kid: "other" }), key];
  expect((await enter()).cause).toContain("none of the provider's keys");
});

test("a body that goes on is refused at 64 KB, without its end being waited for", async () => {
  const client = await rawClient(await startFoyer());
  client.ask("POST /_foyer/logout", ["Content-Length: 1000000"], "x".repeat(65 * 1024));
  await expect.poll(() => client.received).toMatch(/^HTTP\/1.1 413/);
});

test("the longer a path, the fewer readings it may have", async () => {
  const agent = (await startFoyer({ rules: OPEN })).agent();
  const escaped = `/%${"25".repeat(10)}41`;
  expect(outcome(await agent.get(escaped))).toBe("200");
  expect(outcome(await agent.get(escaped + "a".repeat(12_000)))).toBe("400 ambiguous_path");
});

test.each([
  ["password", 1200, "address", "POST", "/password"],
  ["passkey", 1200, "address", "POST", "/passkey"],
  ["factor-changes", 100, "user_id", "POST", "/account/totp/remove"],
  ["factor-changes", 100, "user_id", "POST", "/account/passkeys"],
  ["handoff", 120, "id", "GET", `/handoff/grant?browser=${"a".repeat(22)}&next=${WIKI}/`],
])("the limit %s takes %i requests by %s to %s %s, and no more", async (name, most, countedBy, method, path) => {
  const passwords = { users: [{ username: "ada", hash: HASH }] };
  const foyer = await startSite((place) => ({ ...threeApps()(place), passwords }));
  const ada = await foyer.signIn(ADA);
  const [session] = await rowsOf(foyer, "sessions");
  spend(foyer, name, session[countedBy], most - 1);
  const isLimited = async () => (await ada.send(method, `/_foyer${path}`)).status === 429;
  expect([await isLimited(), await isLimited()]).toEqual([false, true]);
});

describe("a SQLite store", () => {
  const start = () => startFoyer({ store: "sqlite:data/foyer.db" });

  test("and its backup are for their owner alone, as are the folders made for them", async () => {
    const { folder } = await start();
    backUp(join(folder, "data/foyer.db"), join(folder, "copies/foyer.db"));
    for (const name of ["data", "data/foyer.db", "data/foyer.db-wal", "copies", "copies/foyer.db"]) {
      expect(statSync(join(folder, name)).mode & 0o077, name).toBe(0);
    }
  });

  test("waits for the disk before it acknowledges a revocation", async () => {
    const FULL = 2;
    const { rows } = await sql`pragma store.synchronous`.execute((await start()).core.store.db);
    expect(rows).toEqual([{ synchronous: FULL }]);
  });
});
