import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs, { mkdirSync, renameSync, statSync, symlinkSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { constants } from "node:http2";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, it, vi } from "vitest";
import { later, scratchFolder } from "../support/cleanup.ts";
import { startFoyer } from "../support/foyer.ts";
import { runs } from "../support/fuzz.ts";
import { needing } from "../support/programs.ts";
import { http2Client, makePair, startHttps } from "./https.ts";
import { spellingOf } from "./spellings.ts";
import { ask, OPEN, rawClient } from "./wire.ts";

const KEY = "a-key-0123456789-abcdef";
const WITH_KEY = [`X-API-Key: ${KEY}`];
// The folder above the site is hidden, which must not hide the site.
const top = join(scratchFolder(), ".www");
const site = join(top, "site");
for (const [name, content] of Object.entries({
  "site/index.html": "home",
  "site/app.js": "0123456789",
  "site/100% café.txt": "odd name",
  "site/docs/index.html": "docs",
  "site/docs/secret.txt": "CLOSED",
  "site/bare/a.txt": "a",
  "site/admin/index.html": "CLOSED",
  "site/staff/index.html": "CLOSED",
  "site/team/index.html": "CLOSED",
  "site/.env": "CLOSED",
  "site/.git/config": "CLOSED",
  "site-private/a.txt": "CLOSED",
})) {
  mkdirSync(dirname(join(top, name)), { recursive: true });
  writeFileSync(join(top, name), content);
}
for (const [name, target] of Object.entries({
  out: "../site-private",
  "out.txt": "../site-private/a.txt",
  env: ".env",
  ".hidden": "docs",
  door: "admin",
  latest: "docs",
  loop: "loop",
})) {
  symlinkSync(target, join(site, name));
}
const LARGE = 256 * 1024 * 1024;
writeFileSync(join(site, "large"), "");
truncateSync(join(site, "large"), LARGE);
execFileSync("mkfifo", [join(site, "pipe")]);

const start = (app) =>
  startFoyer({ apiKeys: [{ name: "ci", key: KEY }], app: { upstream: undefined, files: site, rules: OPEN, ...app } });
const CLOSED = ["/admin/**", "/staff/index.html", "/team/", "/manual/secret.txt"].map((path) => ({
  path,
  access: "deny",
}));

describe("files", async () => {
  const foyer = await start({
    routes: [{ path: "/manual/**", files: join(site, "docs") }],
    rules: [...CLOSED, ...OPEN],
  });

  it.each([
    ["/", "home", "text/html"],
    ["/app.js?v=1", "0123456789", "text/javascript"],
    ["/100%25%20caf%C3%A9.txt", "odd name", "text/plain"],
    ["/manual/", "docs", "text/html"],
    ["/latest/index.html", "docs", "text/html"],
  ])("serves %s with its type", async (target, body, type) => {
    const headers = { "content-type": `${type}; charset=utf-8`, "x-content-type-options": "nosniff" };
    expect(await ask(foyer, `GET ${target}`)).toMatchObject({ status: 200, body, headers });
  });

  it.each(["/docs", "/manual"])("adds the final slash to %s", async (path) => {
    expect(await ask(foyer, `GET ${path}?a=1`)).toMatchObject({ status: 301, headers: { location: `${path}/?a=1` } });
  });

  it("answers HEAD, ranges and conditional requests", async () => {
    const get = (header) => ask(foyer, "GET /app.js", [header]);
    const { headers, body } = await ask(foyer, "HEAD /app.js");
    expect([headers["content-length"], body]).toEqual(["10", ""]);
    expect(await get("Range: bytes=2-4")).toMatchObject({ status: 206, body: "234" });
    expect(await get("Range: bytes=20-")).toMatchObject({ status: 416, headers: { "content-range": "bytes */10" } });
    expect(await get(`If-None-Match: ${headers.etag}`)).toMatchObject({ status: 304, body: "" });
    expect(await get('If-Match: "other"')).toMatchObject({ status: 412, body: "" });
  });

  it("takes no method that writes", async () => {
    expect(await ask(foyer, "PUT /app.js")).toMatchObject({ status: 405, headers: { allow: "GET, HEAD" } });
  });

  it.each([
    ...["/bare/", "/bare", "/.env", "/%2Eenv", "/.git/config", "/.hidden/", "/env", "/out/a.txt", "/out.txt", "/loop"],
    ...["/../site-private/a.txt", "/..%2Fsite-private/a.txt", "/app.js%00", "/app.js/", "/%ff", "//docs", "/pipe"],
    `/${"a".repeat(300)}`,
  ])("has no listing, dotfile or way out at %s", async (target) => {
    expect(await ask(foyer, `GET ${target}`)).toMatchObject({ status: 404, json: { error: "not_found" } });
  });

  it.each(["/staff/", "/team/index.html", "/door/", "/docs/secret.txt", "/latest/secret.txt"])(
    "applies a file's rule to each of its paths: %s",
    async (target) => {
      expect(await ask(foyer, `GET ${target}`)).toMatchObject({ status: 403, json: { error: "denied" } });
    },
  );

  it("gives no closed, hidden or outside file to any spelling of any path", async () => {
    const names =
      "admin staff team door docs manual latest out site-private .env env index.html secret.txt a.txt".split(" ");
    let served = 0;
    await fc.assert(
      fc.asyncProperty(spellingOf(names), async (target) => {
        const { status, body } = await ask(foyer, `GET ${target}`);
        if (status === 200 || status === 301) served++;
        expect(status).toBeLessThan(500);
        expect(body).not.toContain("CLOSED");
      }),
      runs(600),
    );
    expect(served).toBeGreaterThan(10);
  });

  it("keeps a known caller's answer out of shared caches", async () => {
    const { headers } = await ask(foyer, "GET /app.js", WITH_KEY);
    expect(headers).toMatchObject({
      "cache-control": "private, no-cache",
      vary: expect.stringContaining("Authorization"),
    });
    expect((await ask(foyer, "GET /app.js")).headers).toMatchObject({ "cache-control": "no-cache", vary: "Cookie" });
  });

  it("ends a download when its caller's access ends", async () => {
    const guarded = await start({ rules: [] });
    const client = (await rawClient(guarded)).ask("GET /large", WITH_KEY);
    client.socket.pause();
    await vi.waitFor(() => expect(guarded.engine.streams.size).toBe(1));
    guarded.reconfigure({ apiKeys: [] });
    await vi.waitFor(() => expect(guarded.engine.streams.size).toBe(0));
    client.socket.resume();
    await client.closed;
    expect(client.received.length).toBeLessThan(LARGE);
  });

  it("gives a file once for a ticket", async () => {
    const guarded = await start({ rules: [{ path: "/app.js", ticket: "accept" }] });
    const ada = await guarded.signIn("ada@example.com");
    const { ticket } = (await ada.send("POST", "/_foyer/api/tickets", { path: "/app.js" })).json;
    expect((await ask(guarded, `GET /app.js?ticket=${ticket}`)).body).toBe("0123456789");
    expect((await ask(guarded, `GET /app.js?ticket=${ticket}`)).json.error).toBe("invalid_ticket");
  });

  it("follows a folder that is a link to each new deployment", async () => {
    const current = join(top, "current");
    symlinkSync(site, current);
    const deployed = await start({ files: current });
    expect((await ask(deployed, "GET /")).body).toBe("home");
    symlinkSync(join(site, "docs"), `${current}.new`);
    renameSync(`${current}.new`, current);
    expect((await ask(deployed, "GET /")).body).toBe("docs");
  });
});

describe("a small file that is in demand", () => {
  /** Counts the requests that opened the file. The clock stands still, a minute after the file was written. */
  async function serving(age = 60_000) {
    const root = scratchFolder();
    const page = join(root, "open/page.txt");
    mkdirSync(dirname(page));
    writeFileSync(page, "caf\u00e9 1");
    let now = Date.now() + age;
    const clock = Object.assign(() => now, { advance: (ms) => (now += ms) });
    const app = { upstream: undefined, files: root, rules: [{ path: "/closed/**", access: "deny" }, ...OPEN] };
    const foyer = await startFoyer({ apiKeys: [{ name: "ci", key: KEY }], app }, { clock });
    const opening = vi.spyOn(fs, "createReadStream");
    later(() => opening.mockRestore());
    const get = (headers = WITH_KEY) => ask(foyer, "GET /open/page.txt", headers);
    return { root, page, clock, get, opening, reads: () => opening.mock.calls.length };
  }

  it("is read once a second, and answered as from the disk", async () => {
    const { get, reads, clock } = await serving();
    const [first, second] = [await get(), await get()];
    expect(reads()).toBe(1);
    expect(second).toMatchObject({ status: 200, body: first.body });
    expect({ ...second.headers, date: "" }).toEqual({ ...first.headers, date: "" });
    expect((await get([])).headers).toMatchObject({ "cache-control": "no-cache", vary: "Cookie" });
    expect(await get(["Range: bytes=0-2"])).toMatchObject({ status: 206, body: "caf" });
    expect((await get([`If-None-Match: ${first.headers.etag}`])).status).toBe(304);
    clock.advance(1000);
    await get();
    expect(reads()).toBe(3);
  });

  it("is not kept for an anonymous caller, nor just after it was written", async () => {
    const { get, reads, clock } = await serving(0);
    for (const _ of [1, 2]) await get();
    clock.advance(60_000);
    for (const _ of [1, 2]) await get([]);
    expect(reads()).toBe(4);
  });

  it("is never served stale, nor past the rules of the place that it has moved to", async () => {
    const { root, page, get } = await serving();
    const rewrite = (text) => {
      writeFileSync(page, text);
      utimesSync(page, 1, 1);
    };
    rewrite("one");
    const { ctimeMs } = statSync(page);
    await get();
    await vi.waitFor(() => {
      rewrite("two");
      expect(statSync(page).ctimeMs).not.toBe(ctimeMs);
    });
    expect((await get()).body).toBe("two");
    renameSync(join(root, "open"), join(root, "closed"));
    expect((await get()).json.error).toBe("not_found");
    symlinkSync("closed", join(root, "open"));
    expect((await get()).json.error).toBe("denied");
  });

  it("is not mistaken for another file that had its path when it was opened", async () => {
    const { root, get, opening } = await serving();
    writeFileSync(join(root, "other.txt"), "other 2");
    opening.mockImplementationOnce((_, options) => new fs.ReadStream(join(root, "other.txt"), options));
    expect((await get()).body).toBe("other 2");
    expect((await get()).body).toMatch(/^caf.* 1$/);
  });
});

describe("files over HTTP/2", needing("openssl"), () => {
  it("are served whole, in part and conditionally, and a download ends with access", async () => {
    const settings = { apiKeys: [{ name: "ci", key: KEY }], app: { upstream: undefined, files: site } };
    const foyer = await startHttps(makePair("site"), settings);
    const client = await http2Client(foyer);
    const get = (path, headers = {}) => client.ask(path, { "x-api-key": KEY, ...headers });
    foyer.clock.advance(60_000);
    const whole = await get("/app.js");
    expect(await get("/app.js")).toMatchObject({ text: whole.text, reset: 0, headers: { etag: whole.headers.etag } });
    expect(whole).toMatchObject({ text: "0123456789", reset: 0, headers: { "cache-control": "private, no-cache" } });
    expect(await get("/app.js", { ":method": "HEAD" })).toMatchObject({
      headers: { "content-length": "10" },
      reset: 0,
    });
    expect(await get("/app.js", { range: "bytes=2-4" })).toMatchObject({ status: 206, text: "234", reset: 0 });
    expect(await get("/app.js", { range: "bytes=20-" })).toMatchObject({ status: 416, reset: 0 });
    expect(await get("/app.js", { "if-none-match": whole.headers.etag })).toMatchObject({ status: 304, reset: 0 });
    expect(await get("/docs")).toMatchObject({ status: 301, headers: { location: "/docs/" } });
    expect((await get("/.env")).json.error).toBe("not_found");

    const [cancelled, cut] = [0, 1].map(() => client.open("/large", { "x-api-key": KEY }));
    await Promise.all([once(cancelled, "response"), once(cut, "response")]);
    cancelled.close(constants.NGHTTP2_CANCEL);
    await vi.waitFor(() => expect(foyer.engine.streams.size).toBe(1));
    foyer.reconfigure({ apiKeys: [] });
    await vi.waitFor(() => expect(foyer.engine.streams.size).toBe(0));
    expect(await cut.resume().reset).toBe(constants.NGHTTP2_INTERNAL_ERROR);
  });
});

describe("a fallback page", () => {
  it("answers for a page that has no file, but not for a missing script or a dotfile", async () => {
    const foyer = await start({ fallback: "index.html" });
    expect(await ask(foyer, "GET /orders/7")).toMatchObject({ status: 200, body: "home" });
    expect(await ask(foyer, "GET /people/a.b", ["Accept: text/html"])).toMatchObject({ status: 200, body: "home" });
    expect((await ask(foyer, "GET /missing.js")).status).toBe(404);
    expect((await ask(foyer, "GET /.env", ["Accept: text/html"])).status).toBe(404);
  });

  it("is given only to a caller whom its own rule admits", async () => {
    const foyer = await start({ fallback: "index.html", rules: [{ path: "/welcome/**", access: "public" }] });
    expect(await ask(foyer, "GET /welcome/a")).toMatchObject({ status: 401, json: { error: "unauthenticated" } });
    expect((await ask(foyer, "GET /welcome/a", WITH_KEY)).body).toBe("home");
  });
});
