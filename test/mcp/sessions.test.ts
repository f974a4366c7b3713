import { createServer } from "node:http";
import { expect, test, vi } from "vitest";
import { startFoyer } from "../support/foyer.ts";
import { listen } from "../support/ports.ts";
import { connect } from "./oauth-support.ts";
import { callOf } from "./support.ts";

const SERVERS_ID = "the-session-id-of-the-server";

/** The server names its one session in every answer. `seen` lists the session headers of each request that reached it. */
async function start(app = {}) {
  const seen = [];
  const server = createServer((request, response) => {
    seen.push(Object.entries(request.headers).flatMap(([name, value]) => (/session/.test(name) ? value : [])));
    response.writeHead(200, { "Mcp-Session-Id": SERVERS_ID, "content-type": "application/json" }).end("{}");
  });
  const foyer = await startFoyer({ app: { upstream: await listen(server), mcp: {}, ...app } });
  const agentOf = async (email) => (await connect(foyer, await foyer.signIn(email))).headers();
  const post = (headers, path = "/mcp") => foyer.agent().post(path, { json: callOf("echo"), headers });
  return { foyer, seen, agentOf, post };
}

test("an MCP session serves only the caller who opened it", async () => {
  const { foyer, seen, agentOf, post } = await start({ rules: [{ path: "/**", access: "public" }] });
  const [ada, bob] = [await agentOf("ada@example.com"), await agentOf("bob@example.com")];
  const id = (await post(ada)).headers["mcp-session-id"];
  const anonymousId = (await post({})).headers["mcp-session-id"];
  seen.length = 0;
  const refusals = [
    await post({ ...bob, "mcp-session-id": id }),
    await foyer.agent().get("/mcp", { ...bob, "mcp-session-id": id, "last-event-id": "1" }),
    await foyer.agent().request("/mcp", { method: "DELETE", headers: { ...bob, "mcp-session-id": id } }),
    await post({ "mcp-session-id": id }),
    await post({ "mcp-session-id": id }, "/other"),
    await post({ ...ada, "mcp-session-id": anonymousId }),
    await post({ ...bob, "mcp-session-id": SERVERS_ID }),
    await post({ ...bob, mcp_session_id: SERVERS_ID }),
    await post({ ...ada, "mcp-session-id": id, mcp_session_id: "another" }),
  ];
  expect(refusals.map(({ status, json }) => [status, json.error])).toEqual(
    refusals.map(() => [404, "unknown_mcp_session"]),
  );
  expect(seen).toEqual([]);
});

test("the server gets its own session id back, and the client sees one id throughout", async () => {
  const { seen, agentOf, post } = await start();
  const id = (await post(await agentOf("ada@example.com"))).headers["mcp-session-id"];
  expect(id).not.toContain(SERVERS_ID);
  const withAnotherToken = await post({ ...(await agentOf("ada@example.com")), "Mcp-Session-Id": id });
  expect(withAnotherToken.headers["mcp-session-id"]).toBe(id);
  expect(seen).toEqual([[], [SERVERS_ID]]);
});

test("a session id is remembered only when its signed-in owner sends it", async () => {
  const { foyer, agentOf, post } = await start({ rules: [{ path: "/**", access: "public" }] });
  const [ada, bob] = [await agentOf("ada@example.com"), await agentOf("bob@example.com")];
  const id = (await post(ada)).headers["mcp-session-id"];
  const anonymousId = (await post({})).headers["mcp-session-id"];
  const open = vi.spyOn(foyer.core.compiled.keyring, "open");
  const decryptionsOfTwoCalls = async (caller, sent) => {
    open.mockClear();
    for (let call = 0; call < 2; call++) await post({ ...caller, "mcp-session-id": sent });
    return open.mock.calls.filter(([, sealed]) => sealed === sent).length;
  };
  expect(await decryptionsOfTwoCalls({}, anonymousId)).toBe(2);
  expect(await decryptionsOfTwoCalls(bob, id)).toBe(2);
  expect(await decryptionsOfTwoCalls(ada, id)).toBe(1);
});
