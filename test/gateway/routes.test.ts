import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { WebSocketServer } from "ws";
import { backendFor, withoutPrefix } from "../../src/engine/backends/routes.ts";
import { later, scratchFolder } from "../support/cleanup.ts";
import { startFoyer } from "../support/foyer.ts";
import { runs } from "../support/fuzz.ts";
import { listen } from "../support/ports.ts";
import { spellingOf } from "./spellings.ts";
import { ask, echoOf, OPEN, openWebSocket } from "./wire.ts";

/** Answers with what it got, and redirects to where the request's X-Go says. */
const echo = (name) =>
  createServer(({ url, headers }, response) => {
    if (headers["x-go"]) response.writeHead(302, { location: headers["x-go"] });
    response.end(JSON.stringify({ name, url, headers }));
  });

const [main, api] = [await listen(echo("main")), await listen(echo("api"))];
const STRIPPED = { path: "/api/**", upstream: api, stripPrefix: true };
const start = (app, options = {}) => startFoyer({ app: { upstream: main, rules: OPEN, ...app } }, options);
const closing = (...paths) => [...paths.map((path) => ({ path, access: "deny" })), ...OPEN];

describe("routes", async () => {
  const foyer = await start({
    routes: [{ path: "/api/v2/**", upstream: main }, STRIPPED, { path: "/café/**", upstream: api, stripPrefix: true }],
    rules: closing("/api/admin/**"),
  });

  it.each([
    ["/", "main", "/"],
    ["/apiary", "main", "/apiary"],
    ["/api/v2/a", "main", "/api/v2/a"],
    ["/api/a%2Fb?c=/d", "api", "/a%2Fb?c=/d"],
    ["/api", "api", "/"],
    ["/api?a=/b", "api", "/?a=/b"],
    ["/caf%C3%A9/menu", "api", "/menu"],
  ])("take %s to %s as %s", async (target, name, url) => {
    expect((await ask(foyer, `GET ${target}`)).json).toMatchObject({ name, url });
  });

  it.each(["/api/../a", "/a/../api/b", "/%61pi/a", "/API/a", "//api/a", "/api;x/a", "/api/v2/../a", "/api//host/v2/a"])(
    "refuse a path whose readings lead to different routes: %s",
    async (target) => {
      expect(await ask(foyer, `GET ${target}`)).toMatchObject({ status: 400, json: { error: "ambiguous_path" } });
    },
  );

  it.each(["/api/admin", "/api//host/admin", "/caf%C3%A9/admin", "/api/_next/image?url=/admin/a.png"])(
    "judge a stripped path under every prefix that leads to it: %s",
    async (target) => {
      expect(await ask(foyer, `GET ${target}`)).toMatchObject({ status: 403, json: { error: "denied" } });
    },
  );

  it("take the names for loopback for one upstream", async () => {
    const routes = [{ ...STRIPPED, upstream: main.replace("127.0.0.1", "localhost") }];
    const { json } = await ask(await start({ routes, rules: closing("/admin") }), "GET /api/admin");
    expect(json.error).toBe("denied");
  });

  it("leave another upstream's rules out of it", async () => {
    const { json } = await ask(await start({ routes: [STRIPPED], rules: closing("/admin") }), "GET /api/admin");
    expect(json).toMatchObject({ name: "api", url: "/admin" });
  });

  it("answer 404 where neither a route nor the app has a place for the path", async () => {
    const { json } = await ask(await start({ routes: [STRIPPED], upstream: undefined }), "GET /a");
    expect(json).toMatchObject({ error: "not_found", error_description: expect.stringContaining("no route") });
  });

  it("tell the upstream its prefix, in place of the client's", async () => {
    const { json } = await ask(foyer, "GET /api/a", ["X-Forwarded-Prefix: /forged"]);
    expect(json.headers["x-forwarded-prefix"]).toBe("/api");
  });

  it("put the prefix back into redirects", async () => {
    for (const [sent, expected] of [
      ["/login?next=/a", "/api/login?next=/a"],
      [`${api}/a`, `${foyer.url}/api/a`],
      [`${foyer.url}/a/`, `${foyer.url}/api/a/`],
      ["/apiary", "/api/apiary"],
      ...["/api/a", "a/b", "/_foyer/logout", "//other.example/a", "https://other.example/a"].map((same) => [
        same,
        same,
      ]),
    ]) {
      expect((await ask(foyer, "GET /api/a", [`X-Go: ${sent}`])).headers.location).toBe(expected);
    }
  });

  it("strip a WebDAV destination, and refuse one that is closed or on another route", async () => {
    const move = async (destination) => (await ask(foyer, "MOVE /api/a", [`Destination: ${destination}`])).json;
    expect((await move(`${foyer.url}/api/b%20c`)).headers.destination).toBe(`${foyer.url}/b%20c`);
    expect((await move("/admin/b")).error).toBe("ambiguous_path");
    expect((await move("/api//host/admin/b")).error).toBe("denied");
  });

  it("let no spelling of any path reach a closed path of an upstream", async () => {
    const { engine, core, port } = await start({
      routes: [STRIPPED, { path: "/old/**", upstream: main, stripPrefix: true }, { path: "/v1/**", upstream: api }],
      rules: closing("/admin/**", "/api/secret/**", "/v1/admin/**"),
    });
    const closed = { [main]: /^\/admin(?:\/|$)/i, [api]: /^\/(?:secret|v1\/admin)(?:\/|$)/i };
    const parsed = (path) => URL.parse(path, "http://app")?.pathname ?? "/";
    const decoded = (path) =>
      path.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
    const servers = [
      (path) => path,
      parsed,
      (path) => decoded(parsed(path)),
      (path) => parsed(decoded(path).replace(/[/\\]+/g, "/")),
      (path) => parsed(path.replace(/;[^/]*/g, "").replace(/\/+/g, "/")),
    ];
    const starts = fc.constantFrom("", "/api", "/old", "/v1", "/api/v1");
    let passed = 0;
    fc.assert(
      fc.property(starts, spellingOf(["api", "old", "v1", "admin", "secret", "a"]), (first, rest) => {
        const target = first + rest;
        const outcome = engine.judge({
          method: "GET",
          target,
          headers: {},
          host: `127.0.0.1:${port}`,
          peer: undefined,
        });
        if (outcome.kind !== "pass") return;
        passed++;
        const backend = backendFor(core.compiled.config.apps[0], target);
        for (const read of servers) expect(read(withoutPrefix(backend, target))).not.toMatch(closed[backend.upstream]);
      }),
      runs(2000),
    );
    expect(passed).toBeGreaterThan(200);
  });
});

describe("an upstream on a unix socket", () => {
  it("gets requests and WebSockets, and is named in the log when it is gone", async () => {
    const socket = join(scratchFolder(), "app.sock");
    const server = echo("socket").listen(socket);
    later(() => void server.close());
    new WebSocketServer({ server }).on("connection", (peer, { url }) => peer.on("message", () => peer.send(url)));
    await once(server, "listening");
    const foyer = await start({
      upstream: `unix:${socket}.gone`,
      routes: [{ ...STRIPPED, upstream: `unix:${socket}` }],
    });
    const { json } = await ask(foyer, "GET /api/a");
    expect(json).toMatchObject({ name: "socket", url: "/a", headers: { host: `127.0.0.1:${foyer.port}` } });
    expect(await echoOf(await openWebSocket(`${foyer.url}/api/live`), "path?")).toBe("/live");
    expect((await ask(foyer, "GET /")).json.error).toBe("upstream_unavailable");
    expect(foyer.logs).toContainEqual(expect.objectContaining({ upstream: `unix:${socket}.gone` }));
  });
});

describe("upstreamHost", () => {
  it("gives the upstream its own name, in a WebDAV destination too", async () => {
    const foyer = await start({ upstreamHost: "upstream" });
    expect((await ask(foyer, "COPY /a", [`Destination: ${foyer.url}/b`])).json.headers).toMatchObject({
      host: new URL(main).host,
      "x-forwarded-host": new URL(foyer.url).host,
      destination: `${main}/b`,
    });
  });
});

describe("headers.set", async () => {
  const set = { "X-App-Key": { env: "APP_KEY" }, Authorization: "Basic YTpi" };
  const foyer = await start({ headers: { set } }, { env: { APP_KEY: "the-real-key" } });

  it("replaces the client's header in every spelling", async () => {
    const sent = ["X-App-Key: forged", "X_App.Key: forged", "Authorization: Bearer forged", "Connection: X-App-Key"];
    const { json, body } = await ask(foyer, "GET /", sent);
    expect(json.headers).toMatchObject({ "x-app-key": "the-real-key", authorization: "Basic YTpi" });
    expect(body).not.toContain("forged");
  });

  it("keeps its values from TRACE, which a server would echo, and from the printed configuration", async () => {
    const { json, body } = await ask(foyer, "TRACE /", ["X-App-Key: forged"]);
    expect(json.name).toBe("main");
    expect(body + JSON.stringify(foyer.core.compiled.config)).not.toMatch(/the-real-key|forged/);
  });
});
