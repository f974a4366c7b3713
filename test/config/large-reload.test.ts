/** A large configuration is reloaded beside the requests, with every guarantee of a small one's reload. */
import { once } from "node:events";
import { appendFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { afterEach, describe, expect, test, vi } from "vitest";
import { loadConfig } from "../../src/config/load.ts";
import { FileWatch } from "../../src/config/watch.ts";
import { Secret } from "../../src/crypto/secret.ts";
import { pack, unpack } from "../../src/engine/reload/parcel.ts";
import { atOnce } from "../../src/engine/slices.ts";
import { createFoyer } from "../../src/index.ts";
import { later } from "../support/cleanup.ts";
import { serve } from "../support/command.ts";
import { SECRET, startFoyer, testLog, writeConfig } from "../support/foyer.ts";

/** The threads are real. With `holds` an answer waits for `release`, and `script` runs in place of the worker's code. */
const threads = vi.hoisted(() => ({ started: [], holds: false, script: undefined, parentPort: {} }));

vi.mock("node:worker_threads", async (original) => {
  const real = await original();
  class Worker extends real.Worker {
    constructor(file, options) {
      super(threads.script ?? file, { ...options, eval: threads.script !== undefined });
      threads.started.push(this);
    }

    emit(name, ...values) {
      if (name !== "message" || !threads.holds) return super.emit(name, ...values);
      // A thread that has answered ends by itself, and Node then removes its listeners.
      const [listener] = this.listeners(name);
      this.release = () => listener(...values);
      this.removeAllListeners("exit");
      return true;
    }
  }
  return { ...real, Worker, parentPort: threads.parentPort };
});

afterEach(() => {
  Object.assign(threads, { started: [], holds: false, script: undefined });
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const [ADA, BOB, CY] = ["ada@example.com", "bob@example.com", "cy@example.com"];
const FILE = { emailsFile: "people.txt" };
const CROWD = Array.from({ length: 12_000 }, (_, at) => `person${at}@example.com`);
const crowdWith = (...emails) => [...emails, ...CROWD].join("\n");
const manyApps = (upstream, count) =>
  Array.from({ length: count }, (_, at) => ({ name: `app${at}`, url: `https://app${at}.example.com`, upstream }));

async function withTwo(people = crowdWith(ADA, BOB), settings = {}) {
  const foyer = await startFoyer({ allow: FILE, ...settings }, { files: { "people.txt": people } });
  const agents = [await foyer.signIn(ADA), await foyer.signIn(BOB)];
  const statuses = () => Promise.all(agents.map(async (agent) => (await agent.get("/")).status));
  expect(await statuses()).toEqual([200, 200]);
  const errors = () => foyer.logs.filter(({ level }) => level === "error");
  return { foyer, statuses, errors };
}

/** Resolves with the function that lets the first worker's answer through, once that worker has read the files. */
async function heldAnswer() {
  await expect.poll(() => threads.started[0]?.release).toBeDefined();
  threads.holds = false;
  return threads.started[0].release;
}

describe("a worker thread", () => {
  test("is not started for a small configuration, whatever its logo weighs", async () => {
    const { foyer, statuses } = await withTwo(`${ADA}\n${BOB}`);
    foyer.write("logo.png", Buffer.alloc(900_000));
    foyer.configure({ brand: { logo: "logo.png" } });
    foyer.write("people.txt", ADA);
    await foyer.engine.reloadInBackground();
    expect([await statuses(), threads.started]).toEqual([[200, 403], []]);
  });

  test("loads a configuration that becomes large, and one that becomes small, and then ends", async () => {
    const { foyer, statuses, errors } = await withTwo(`${ADA}\n${BOB}`);
    foyer.write("people.txt", crowdWith(ADA));
    await foyer.engine.reloadInBackground();
    expect([await statuses(), threads.started.length]).toEqual([[200, 403], 1]);
    foyer.write("people.txt", BOB);
    await foyer.engine.reloadInBackground();
    expect([await statuses(), threads.started.length, errors()]).toEqual([[403, 200], 2, []]);
    await expect.poll(() => threads.started.map(({ threadId }) => threadId)).toEqual([-1, -1]);
  });

  test("applies the library's limits, to a configuration that is an object too", async () => {
    const { folder, write, upstream } = await writeConfig({}, { "people.txt": crowdWith(ADA), host: "public" });
    const logger = testLog();
    const app = { name: "app", upstream, upstreamHost: { file: join(folder, "host") } };
    const allow = { emailsFile: join(folder, "people.txt") };
    const config = { publicUrl: "http://localhost", secret: SECRET, store: "sqlite::memory:", allow, apps: [app] };
    later((await createFoyer(config, { logger })).close);
    write("host", "upstream");
    const errors = () => logger.lines.filter(({ level }) => level === "error").map(({ error }) => error);
    await expect.poll(errors).toEqual([expect.stringContaining("upstreamHost: is for `foyer serve`")]);
    expect(threads.started).toHaveLength(1);
  });

  test("is not started from a Foyer that was installed after this process began", async () => {
    const { foyer, statuses, errors } = await withTwo();
    vi.spyOn(process, "uptime").mockReturnValue(Date.now() / 1000);
    foyer.write("people.txt", crowdWith(ADA));
    await foyer.engine.reloadInBackground();
    expect([await statuses(), threads.started.length]).toEqual([[200, 403], 0]);
    expect(errors()).toMatchObject([{ error: "Foyer's own files have changed since it started: restart it." }]);
  });

  test("waits for a file that is being written again", async () => {
    const { file, write } = await writeConfig({ allow: FILE }, { "people.txt": ADA });
    const watch = new FileWatch();
    const { config } = loadConfig(file, {}, watch.note);
    const job = { inForce: { config, warnings: [] }, loading: { source: file, env: {} }, files: watch.current() };
    write("people.txt", "");
    const parts = [`${ADA}\n${BOB}`, ADA];
    vi.spyOn(Atomics, "wait").mockImplementation(() => parts.length > 0 && write("people.txt", parts.pop()));
    const answer = await new Promise((resolve) => {
      Object.assign(threads.parentPort, { once: (_, run) => run(atOnce(pack(job))), postMessage: resolve });
      import("../../src/engine/reload/worker.ts");
    });
    expect([...atOnce(unpack(answer)).plan.loaded.config.allow.emails]).toEqual([ADA, BOB]);
  });
});

describe("a large reload", () => {
  test("comes into force in one step, and requests are answered until then", async () => {
    const { foyer, statuses, errors } = await withTwo();
    const before = foyer.core.compiled;
    threads.holds = true;
    foyer.write("people.txt", crowdWith(ADA, CY));
    foyer.configure(({ upstream }) => ({ apps: [{ name: "app", upstream }, ...manyApps(upstream, 300)] }));
    let isDone = false;
    const reloading = foyer.engine.reloadInBackground().then(() => {
      isDone = true;
    });
    const release = await heldAnswer();
    expect([await statuses(), isDone]).toEqual([[200, 200], false]);
    release();
    const seen = new Set();
    while (!isDone) {
      const { config, sites } = foyer.core.compiled;
      seen.add(`${config.allow.emails.has(BOB)} ${sites.all.length} ${foyer.core.compiled === before}`);
      await new Promise(setImmediate);
    }
    await reloading;
    expect([[...seen], foyer.core.compiled.sites.all.length]).toEqual([["true 1 true"], 301]);
    expect([await statuses(), errors()]).toEqual([[200, 403], []]);
    const changes = (await foyer.audit()).filter(({ event }) => event === "user.change");
    expect(changes.map(({ email, detail }) => [email, detail])).toEqual([
      [CY, '{"added":"allow.emails"}'],
      [BOB, '{"removed":"allow.emails"}'],
    ]);
  });

  test("is followed by another for an edit that was made meanwhile", async () => {
    const { foyer, statuses } = await withTwo();
    threads.holds = true;
    foyer.write("people.txt", crowdWith(ADA));
    const release = await heldAnswer();
    foyer.write("people.txt", crowdWith(CY));
    release();
    await expect.poll(statuses).toEqual([403, 403]);
  });

  test("makes later reloads wait, and they share one that reads the files afresh", async () => {
    const { foyer, statuses } = await withTwo();
    threads.holds = true;
    void foyer.engine.reloadInBackground();
    const release = await heldAnswer();
    foyer.write("people.txt", crowdWith(ADA));
    const waiting = [foyer.engine.reloadInBackground(), foyer.engine.reloadInBackground()];
    expect([await statuses(), threads.started.length]).toEqual([[200, 200], 1]);
    release();
    await Promise.race(waiting);
    expect([await statuses(), threads.started.length]).toEqual([[200, 403], 2]);
  });

  test("never replaces a newer configuration", async () => {
    const { foyer, statuses, errors } = await withTwo();
    threads.holds = true;
    const older = foyer.engine.reloadInBackground();
    const release = await heldAnswer();
    foyer.write("people.txt", crowdWith(ADA));
    release();
    expect(foyer.engine.reload()).toBe(true);
    await older;
    expect([foyer.core.stats.reloads.ok, await statuses(), errors()]).toEqual([1, [200, 403], []]);
  });

  test("that is refused takes access away, gives none, and says so", async () => {
    const { foyer, statuses, errors } = await withTwo();
    foyer.write("people.txt", crowdWith(ADA, CY, "x@@"));
    await foyer.engine.reloadInBackground();
    expect(await statuses()).toEqual([200, 403]);
    await expect(foyer.signIn(CY)).rejects.toThrow("refused: not_allowed");
    expect(errors()).toMatchObject([{ error: expect.stringContaining("line 3 is not"), removedFrom: ["allow"] }]);
    const rows = (await foyer.audit()).filter(({ event }) => event === "config.reload");
    expect(rows).toMatchObject([{ outcome: "refused", reason: "invalid_config" }]);

    appendFileSync(foyer.file, "brand: [\n");
    rmSync(join(foyer.folder, "people.txt"));
    await foyer.engine.reloadInBackground();
    expect([await statuses(), foyer.core.stats.reloadFault]).toEqual([[200, 403], expect.stringContaining("YAML")]);
    expect(threads.started).toHaveLength(2);
  });

  test.each([
    ["throws", "throw new Error('out of order')", "out of order"],
    ["ends without an answer", "process.exit(3)", "The worker thread ended with exit code 3."],
    ["hangs", "setInterval(() => {}, 1000)", "The worker thread did not finish in 60 s."],
  ])("still takes access away, loudly, if its worker %s", async (how, script, error) => {
    const { foyer, statuses, errors } = await withTwo();
    threads.script = script;
    foyer.write("people.txt", crowdWith(ADA));
    if (how === "hangs") vi.useFakeTimers({ toFake: ["setTimeout"] });
    const reloading = foyer.engine.reloadInBackground();
    if (how === "hangs") {
      while (threads.started.length === 0) await new Promise(setImmediate);
      vi.advanceTimersByTime(60_000).useRealTimers();
    }
    await reloading;
    expect(await statuses()).toEqual([200, 403]);
    expect(errors()).toMatchObject([{ error, msg: expect.stringContaining("failed in the background") }]);
  });

  test("is dropped when Foyer closes, and so is one that waits", async () => {
    const { foyer, errors } = await withTwo();
    threads.script = "setInterval(() => {}, 1000)";
    const reloads = [foyer.engine.reloadInBackground(), foyer.engine.reloadInBackground()];
    await expect.poll(() => threads.started.length).toBe(1);
    await Promise.all([once(threads.started[0], "exit"), foyer.stop(), ...reloads]);
    expect([foyer.core.stats.reloads, threads.started.length, errors()]).toEqual([{ ok: 0, refused: 0 }, 1, []]);
  });

  test("works in the built command, which stops cleanly during another", async () => {
    const { file } = await writeConfig({ allow: FILE }, { "people.txt": crowdWith(ADA) });
    const running = await serve(file);
    running.child.kill("SIGHUP");
    await running.waitFor(/configuration reloaded/);
    running.child.kill("SIGHUP");
    expect(await running.stop()).toBe(0);
    expect(running.stdout + running.stderr).not.toMatch(/error|failed/i);
  });
});

describe("a parcel", () => {
  const sent = (value) => atOnce(unpack(structuredClone(atOnce(pack(value)))));

  test("carries a configuration unchanged", async () => {
    const settings = ({ upstream }) => ({
      listen: "unix:foyer.sock",
      metrics: { listen: "127.0.0.1:9" },
      brand: { logo: "logo.svg" },
      allow: { ...FILE, from: { idp: { emails: [BOB] } } },
      apps: manyApps(upstream, 45).map((app) => ({ ...app, icon: "logo.svg", timeout: "5m" })),
    });
    const { file } = await writeConfig(settings, { "people.txt": crowdWith(ADA), "logo.svg": "<svg/>" });
    const { errorFor: _, ...loaded } = loadConfig(file, {});
    const arrived = sent(loaded);
    expect(isDeepStrictEqual(arrived, loaded)).toBe(true);
    expect(JSON.stringify(arrived)).toBe(JSON.stringify(loaded));
    expect(arrived.config.secret[0].reveal()).toBe(SECRET);
  });

  test("keeps a list that looks like its own tags a list", () => {
    expect(sent({ groups: ["secret", "x"] }).groups).toStrictEqual(["secret", "x"]);
    expect(sent([new Secret("x")])[0]).toBeInstanceOf(Secret);
  });

  test("refuses a value that would lose its class", () => {
    expect(() => sent({ pattern: /a/ })).toThrow("A RegExp cannot be sent to another thread.");
  });
});
