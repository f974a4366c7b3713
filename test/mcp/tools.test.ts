import { once } from "node:events";
import { createServer, request } from "node:http";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import WebSocket from "ws";
import { protect } from "../../src/adapters/node.ts";
import { createFoyer } from "../../src/index.ts";
import { StoreFault } from "../../src/store/fault.ts";
import { http2Client, makePair, startHttps } from "../gateway/https.ts";
import { later } from "../support/cleanup.ts";
import { runCommand } from "../support/command.ts";
import { MINUTE, startFoyer, testLog, writeConfig } from "../support/foyer.ts";
import { listen } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { callOf, closing, LIST, ROLES, RULES, startMcp, startServer } from "./support.ts";

const KEY = "a-key-for-a-script-0123456789-abcdefghij";
const withKey = { settings: { roles: ROLES, apiKeys: [{ name: "script", key: KEY }] } };
const BEARER = { authorization: `Bearer ${KEY}` };
const JSON_TYPE = { "content-type": "application/json" };
const MEGABYTE = 1024 * 1024;
const names = (answer) => answer.result.tools.map(({ name }) => name);
const firstEvent = async (response) => JSON.parse(String((await once(response, "data"))[0]).replace("data: ", ""));

/** Sends the first `held` bytes of a body and waits until Foyer has them. `finish` sends the rest. */
async function holdBody(foyer, headers, body, path = "/mcp") {
  const before = foyer.core.stats.decisions.get("allowed") ?? 0;
  const sending = request(foyer.url + path, { method: "POST", headers: { ...JSON_TYPE, ...headers } });
  const answered = once(sending, "response");
  sending.write(body.slice(0, 5));
  await expect.poll(() => foyer.core.stats.decisions.get("allowed") ?? 0).toBeGreaterThan(before);
  return async () => {
    sending.end(body.slice(5));
    return JSON.parse(await text((await answered)[0]));
  };
}

describe("tool rules", () => {
  test("a refused call gets an error that names the tool, and never reaches the server, whichever credential made it", async () => {
    const foyer = await startMcp(undefined, withKey);
    const [ada, bob] = [await foyer.signIn("ada@example.com"), await foyer.signIn("bob@example.com")];
    const refusals = [
      await bob.send("POST", "/mcp", callOf("delete_page", 7)),
      await ada.send("POST", "/mcp", callOf("shell", 7)),
      await foyer.agent().post("/mcp", { json: callOf("Delete_Page", 7), headers: BEARER }),
    ];
    expect(refusals.map(({ status, json }) => [status, json.id, json.error.data.error])).toEqual([
      [200, 7, "forbidden"],
      [200, 7, "denied"],
      [200, 7, "forbidden"],
    ]);
    expect(refusals[0].json.error.message).toContain('You may not use the tool "delete_page"');
    expect(foyer.server.seen).toEqual([]);
    await ada.send("POST", "/mcp", callOf("delete_page"));
    await bob.send("POST", "/mcp", callOf("echo"));
    expect(foyer.server.seen.map(({ body }) => JSON.parse(body))).toEqual([callOf("delete_page"), callOf("echo")]);
  });

  test("a closed tool is refused at every path, by every method, in a batch and as a notification", async () => {
    const foyer = await startMcp(undefined, withKey);
    const send = (path, options) => foyer.agent().request(path, { method: "POST", headers: BEARER, ...options });
    const json = callOf("shell");
    for (const path of [
      "/MCP",
      "/mcp/",
      "/mcp/x",
      "//mcp",
      "/%6dcp",
      "/x/../mcp",
      "/mcp;a",
      "/messages?sessionId=1",
      "/",
    ])
      expect([path, (await send(path, { json })).json.error.data.error]).toEqual([path, "denied"]);
    for (const method of ["PUT", "GET", "DELETE", "OPTIONS"])
      expect((await send("/mcp", { json, method })).json.error.data.error).toBe("denied");
    const batch = await send("/mcp", { json: [callOf("echo", 1), callOf("shell", 2), { method: "ping" }] });
    expect(batch.json.map(({ id, error }) => [id, error.data.error])).toEqual([
      [1, "denied"],
      [2, "denied"],
    ]);
    expect(await send("/mcp", { json: { ...json, id: undefined } })).toMatchObject({
      status: 403,
      json: { error: "denied" },
    });
    for (const [body, headers] of [
      [JSON.stringify(json), { "content-type": "text/plain" }],
      [Buffer.from(JSON.stringify(json), "utf16le"), {}],
      [gzipSync(JSON.stringify(json)), { "content-encoding": "gzip" }],
      ["+AHs-", { "content-type": "text/plain; charset=utf-7" }],
      ["", { "mcp-method": "tools/call", "mcp-name": "shell" }],
    ]) {
      for (const path of ["/mcp", "/messages"])
        expect((await send(path, { body, headers: { ...BEARER, ...headers } })).json.error).toBe("invalid_mcp_request");
    }
    expect(foyer.server.seen).toEqual([]);
  });

  test("a rule takes the conditions of a path rule, and a public path asks for a sign-in only for its tools", async () => {
    const tools = [
      { name: "by_session", via: "session" },
      { name: "fresh", stepUp: "5m" },
      { name: "far", networks: "10.0.0.0/8" },
      { name: "near", networks: "127.0.0.0/8" },
    ];
    const foyer = await startMcp({ tools }, { ...withKey, app: { rules: [{ path: "/mcp", access: "public" }] } });
    const answerTo = async (tool, headers) => (await foyer.agent().post("/mcp", { json: callOf(tool), headers })).json;
    expect((await answerTo("by_session", BEARER)).error.data.error).toBe("credential_not_accepted");
    expect((await answerTo("fresh", BEARER)).error.data.error).toBe("step_up_required");
    expect((await answerTo("far", BEARER)).error.data.error).toBe("network_not_allowed");
    expect((await answerTo("fresh", {})).error).toBe("unauthenticated");
    expect(foyer.server.seen).toEqual([]);
    expect([await answerTo("near", BEARER), await answerTo("echo", {})]).toMatchObject([
      { result: {} },
      { result: {} },
    ]);
  });

  test("a body that could hold a call is read up to 4 MB, and any other streams", async () => {
    const foyer = await startMcp({ tools: RULES, otherPaths: ["/api/**"] }, withKey);
    const post = (path, body, type = JSON_TYPE) => foyer.agent().post(path, { body, headers: { ...BEARER, ...type } });
    const padded = (size) => JSON.stringify(callOf("echo")).padEnd(size);
    for (const path of ["/mcp", "/other", "/api/../mcp", "/api/%2e%2e/other"])
      expect((await post(path, padded(4 * MEGABYTE + 1))).json.error).toBe("mcp_body_too_large");
    await post("/mcp", padded(4 * MEGABYTE));
    await post("/api/import", padded(5 * MEGABYTE));
    await post("/upload", Buffer.alloc(5 * MEGABYTE), {});
    await post("/notes", "[a note that is not JSON]", {});
    expect(foyer.server.seen.map(({ body }) => body.length)).toEqual([4 * MEGABYTE, 5 * MEGABYTE, 5 * MEGABYTE, 25]);

    const finish = await holdBody(foyer, { ...BEARER, "content-type": "image/gif" }, "GIF89a and so on", "/upload");
    await expect.poll(() => foyer.server.seen.length).toBe(5);
    await finish();
    expect(foyer.server.seen[4].body).toBe("GIF89a and so on");
  });

  test("a body that waits for 100 Continue is asked for", async () => {
    const foyer = await startMcp(undefined, withKey);
    const headers = { ...BEARER, ...JSON_TYPE, expect: "100-continue" };
    const sending = request(`${foyer.url}/mcp`, { method: "POST", headers });
    sending.on("continue", () => sending.end(JSON.stringify(callOf("shell")))).flushHeaders();
    expect(JSON.parse(await text((await once(sending, "response"))[0])).error.data.error).toBe("denied");
  });

  test("a call that is held back past a sign-out, or past a new rule, is refused", async () => {
    const foyer = await startMcp(undefined, withKey);
    const ada = await foyer.signIn("ada@example.com");
    const body = JSON.stringify(callOf("echo"));
    const finishSignedOut = await holdBody(foyer, { cookie: ada.cookieHeader(), origin: foyer.url }, body);
    await ada.send("POST", "/_foyer/logout");
    expect((await finishSignedOut()).error).toBe("unauthenticated");
    const bob = await foyer.signIn("bob@example.com");
    // No change is left to arrive, so only the clock can end this access.
    await foyer.core.store.feed.catchUp();
    const finishExpired = await holdBody(foyer, { cookie: bob.cookieHeader(), origin: foyer.url }, body);
    foyer.clock.advance(foyer.core.compiled.config.session.idle.ms + MINUTE);
    expect((await finishExpired()).error).toBe("unauthenticated");
    const finishClosed = await holdBody(foyer, BEARER, body);
    foyer.setMcp({ tools: [{ name: "echo", access: "deny" }] });
    expect((await finishClosed()).error.data.error).toBe("denied");
    expect(foyer.server.seen).toEqual([]);
    expect((await foyer.audit()).filter((row) => row.event === "tool.call" && row.outcome === "ok")).toEqual([]);
  });

  test("a call that is held back until the changes of other replicas cannot be read is refused", async () => {
    const foyer = await startMcp();
    const ada = await foyer.signIn("ada@example.com");
    await foyer.core.store.feed.catchUp();
    const finish = await holdBody(
      foyer,
      { cookie: ada.cookieHeader(), origin: foyer.url },
      JSON.stringify(callOf("echo")),
    );
    vi.spyOn(foyer.core, "cacheIsCurrent", "get").mockReturnValue(false);
    vi.spyOn(foyer.core.store.feed, "ensureCurrent").mockRejectedValue(new StoreFault(new Error("down")));
    expect((await finish()).error).toBe("store_unavailable");
    expect(foyer.server.seen).toEqual([]);
  });

  test("a form that is held back while tool rules are added is read under them", async () => {
    const foyer = await startMcp(null, { app: { csrf: "token", mcp: undefined } });
    const ada = await foyer.signIn("ada@example.com");
    const { csrfToken } = (await ada.get("/_foyer/me")).json;
    const type = "application/x-www-form-urlencoded";
    const headers = { cookie: ada.cookieHeader(), origin: foyer.url, "content-type": type, expect: "100-continue" };
    const sending = request(`${foyer.url}/mcp`, { method: "POST", headers });
    sending.flushHeaders();
    await once(sending, "continue");
    foyer.reconfigure({ app: { upstream: foyer.server.url, csrf: "token", mcp: { tools: RULES } } });
    sending.end(JSON.stringify(callOf("shell", `&csrfToken=${csrfToken}&`)));
    expect(JSON.parse(await text((await once(sending, "response"))[0])).error).toBe("invalid_mcp_request");
    expect(foyer.server.seen).toEqual([]);
  });

  test("a WebSocket is refused outside otherPaths, and a new rule closes the streams that it would have refused", async () => {
    const foyer = await startMcp({}, withKey);
    const connect = (path) => new WebSocket(foyer.url.replace("http", "ws") + path, { headers: BEARER });
    const [unread, other] = [connect("/ws"), connect("/live")];
    later(() => other.terminate());
    await Promise.all([once(unread, "open"), once(other, "open")]);
    const running = await foyer.agent().open("/mcp?events", { method: "POST", json: callOf("shell"), headers: BEARER });
    foyer.setMcp({ tools: RULES, otherPaths: "/live" });
    await Promise.all([once(unread, "close"), closing(running)]);
    const [, refusal] = await once(connect("/ws"), "unexpected-response");
    expect(JSON.parse(await text(refusal)).error).toBe("tool_rules_unenforceable");
    const bare = await foyer.agent().get("/mcp", { ...BEARER, connection: "upgrade", upgrade: "websocket" });
    expect(bare.json.error).toBe("tool_rules_unenforceable");
    expect(other.readyState).toBe(WebSocket.OPEN);
  });
});

test("closed tools are left out of tools/list, in JSON and in event streams", async () => {
  const foyer = await startMcp(undefined, withKey);
  const ada = await foyer.signIn("ada@example.com");
  expect(names((await ada.send("POST", "/mcp", LIST)).json)).toEqual(["echo", "delete_page"]);
  const headers = { ...BEARER, accept: "text/event-stream", "accept-encoding": "gzip" };
  for (const [path, options] of [
    ["/mcp?events", { method: "POST", json: LIST }],
    ["/mcp", {}],
    ["/sse", {}],
  ]) {
    const stream = await foyer.agent().open(path, { headers, ...options });
    expect(names(await firstEvent(stream))).toEqual(["echo"]);
    expect(foyer.server.seen.at(-1).headers["accept-encoding"]).toBe("identity");
    stream.destroy();
  }
  expect((await ada.send("POST", "/mcp?gzip", LIST)).json.error).toBe("upstream_unavailable");
});

test("each call is audited with its caller, tool and outcome but not its arguments, and floods are counted", async () => {
  const foyer = await startMcp(undefined, withKey);
  const post = (json) => foyer.agent().post("/mcp", { json, headers: BEARER });
  await post(Array.from({ length: 50 }, (_, id) => callOf("echo", id)));
  for (const tool of ["search", "shell", "ada@example.com"]) await post(callOf(tool));
  const calls = async () => (await foyer.audit()).filter(({ event }) => event === "tool.call");
  expect((await calls()).map((row) => [row.actor, JSON.parse(row.detail).tool, row.reason, row.count])).toEqual([
    ["service:script", "echo", null, 50],
    ["service:script", "search", null, 1],
    ["service:script", "shell", "denied", 1],
    ["service:script", "(unusual name)", null, 1],
  ]);
  foyer.clock.advance(MINUTE);
  for (let batch = 0; batch < 15; batch++)
    await post(Array.from({ length: 100 }, (_, id) => callOf(`made_up_${batch}_${id}`, id)));
  const rows = await calls();
  expect(rows.length).toBeLessThan(110);
  expect(rows.every(({ actor }) => actor === "service:script")).toBe(true);
  expect(rows.reduce((sum, { count }) => sum + count, 0)).toBe(1553);
  expect(JSON.stringify([rows, foyer.logs])).not.toContain("a private argument");
});

describe("where Foyer cannot see the body", () => {
  test("tool rules without an upstream stop the start", async () => {
    await expect(startFoyer({ app: { upstream: undefined, mcp: { tools: RULES } } })).rejects.toThrow(
      /mcp\.tools.*only by the reverse proxy/,
    );
  });

  test("an app with tool rules is refused under forward auth and in the library", async () => {
    const settings = { ...withKey.settings, trustedProxies: ["127.0.0.1"] };
    const foyer = await startMcp(undefined, { settings });
    const host = new URL(foyer.url).host;
    const original = { "x-forwarded-host": host, "x-forwarded-proto": "http", "x-forwarded-method": "POST" };
    const check = () =>
      foyer.agent().get("/_foyer/check/traefik", { ...BEARER, ...original, "x-forwarded-uri": "/mcp" });
    expect(await check()).toMatchObject({ status: 403, json: { error: "tool_rules_unenforceable" } });
    foyer.setMcp({});
    expect((await check()).status).toBe(200);

    const setup = await writeConfig({ ...settings, app: { mcp: { tools: RULES } } });
    const library = await createFoyer(setup.file, { logger: testLog() });
    later(library.close);
    const url = await listen(createServer(protect(library, (_, response) => response.end("{}"))));
    const headers = { ...BEARER, host: new URL(setup.url).host };
    const answer = await setup.agent().post(`${url}/mcp`, { json: callOf("echo"), headers });
    expect(answer).toMatchObject({ status: 403, json: { error: "tool_rules_unenforceable" } });
  });
});

describe("over HTTP/2", needing("openssl"), () => {
  test("a body of no stated length is read, and a list is filtered", async () => {
    const server = await startServer();
    const app = { upstream: server.url, mcp: { tools: RULES } };
    const { ask } = await http2Client(await startHttps(makePair("site"), { ...withKey.settings, app }));
    const post = async (json) =>
      (await ask("/mcp", { ":method": "POST", ...BEARER, ...JSON_TYPE }, JSON.stringify(json))).json;
    expect((await post(callOf("shell"))).error.data.error).toBe("denied");
    expect(names(await post(LIST))).toEqual(["echo"]);
    expect(server.seen).toHaveLength(1);
  });
});

test("explain, check, doctor and the snippets know of tool rules", async () => {
  const foyer = await startMcp({ tools: [...RULES, { name: "delete_all", access: "deny" }] });
  const run = (...args) => runCommand([...args, "--config", foyer.file]);
  const explain = (email, tool) => run("explain", "/mcp", "--email", email, "--tool", tool);
  expect((await explain("bob@example.com", "delete_page")).stdout).toMatch(
    /^Refused \(forbidden\).*mcp\.tools\[0\] \{ name: delete_\*/s,
  );
  expect((await explain("ada@example.com", "delete_page")).stdout).toMatch(/^Allowed/);
  expect((await explain("ada@example.com", "shell")).stdout).toMatch(/^Refused \(denied\).*under mcp\.tools\./s);
  expect((await run("check")).stdout).toContain("/mcp, 3 tool rules");
  expect((await run("doctor")).stdout).toContain("mcp.tools[2]) can never match, because of delete_*");
  expect((await run("snippet", "caddy")).stderr).toContain("forward auth refuses all its requests");
});
