// The cases whose callers are programs: a workload's JWT and an MCP call, each beside its plain counterpart.
import { randomBytes, randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { writeRequests } from "./load.js";
import { LOAD_CORE, scratch } from "./processes.js";
import { pathFor } from "./seed.js";
import { startNginx } from "./services.js";

const IN_USE = 300;
const SEEDING = { people: IN_USE, tokens: true };
const WORKLOAD = {
  name: "deploy",
  issuer: "https://tokens.ci.example.com",
  audience: "https://wiki.example.com",
  claims: { repository_id: "42" },
  roles: ["staff"],
  permissions: ["item:read"],
};

/** A workload has no groups, so neither case visits the rules that ask for one. */
function withBearer(token, at) {
  return { path: pathFor(at % 5 === 3 ? at + 1 : at), headers: [`Authorization: Bearer ${token}`] };
}

/** It has claims like a CI job's, and is about a kilobyte long. */
function jobToken(privateKey, run) {
  const claims = {
    repository: "example-team/wiki",
    repository_id: "42",
    repository_owner: "example-team",
    ref: "refs/heads/main",
    sha: randomBytes(20).toString("hex"),
    workflow_ref: "example-team/wiki/.ci/deploy.yaml@refs/heads/main",
    run_id: `${9_000_000_000 + run}`,
    event_name: "push",
  };
  return new SignJWT({ ...claims, iss: WORKLOAD.issuer, aud: WORKLOAD.audience, jti: randomUUID() })
    .setProtectedHeader({ alg: "RS256", typ: "JWT", kid: "bench" })
    .setSubject("repo:example-team/wiki:ref:refs/heads/main")
    .setIssuedAt()
    .setExpirationTime("1h")
    .sign(privateKey);
}

async function workloadCase(startFoyer, world) {
  const { privateKey, publicKey } = await generateKeyPair("RS256");
  const keysFile = join(scratch, "workload-keys.json");
  writeFileSync(keysFile, JSON.stringify({ keys: [{ ...(await exportJWK(publicKey)), kid: "bench" }] }));
  const { server } = await startFoyer("library", world, { workloads: [{ ...WORKLOAD, keysFile }] }, SEEDING);
  const tokens = await Promise.all(Array.from({ length: IN_USE }, (_, run) => jobToken(privateKey, run)));
  const requests = writeRequests(server, tokens.map(withBearer));
  return { server, requests, credentials: IN_USE, marker: WORKLOAD.name };
}

async function tokenCase(startFoyer, world) {
  const { server, callers } = await startFoyer("library", world, {}, SEEDING);
  const requests = callers.map(({ token }, at) => withBearer(token, at));
  return { server, requests: writeRequests(server, requests), credentials: IN_USE };
}

const PLAIN_HOST = "plain.localhost";
/** As an MCP server does, it names the session in every answer. */
const MCP_SERVER = `add_header Mcp-Session-Id ${randomUUID()}; return 200 "hello $http_remote_user";`;
const TOOL_RULES = [
  { name: "shell", access: "deny" },
  ...["delete_*", "admin_*", "*_secret", "export_*"].map((name) => ({ name, permissions: ["item:write"] })),
  ...["create_*", "update_*", "list_*", "get_*", "search_*"].map((name) => ({ name, roles: ["staff"] })),
];

function callOf(name, id) {
  const query = "How do we rotate the signing keys, and who has to be told beforehand?";
  const params = { name, arguments: { query, space: "operations", limit: 10 }, _meta: { progressToken: id } };
  return JSON.stringify({ jsonrpc: "2.0", id, method: "tools/call", params });
}

/** Opens an MCP session, and fails unless the tool rules are in force for its caller. */
async function openSession({ url }, token) {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const post = (body) => fetch(`${url}/mcp`, { method: "POST", headers, body });
  const refusal = await (await post(callOf("shell", 0))).json();
  if (refusal.error.data.error !== "denied") throw new Error("A closed tool was not refused");
  const opened = await post('{"jsonrpc":"2.0","id":0,"method":"initialize"}');
  await opened.text();
  return opened.headers.get("mcp-session-id");
}

/** Both cases have one configuration and send the same requests. They differ in the app that `host` names. */
async function postCase(startFoyer, world, host) {
  const { url: upstream } = await startNginx(LOAD_CORE, MCP_SERVER);
  const apps = [
    { name: "tools", upstream, mcp: { tools: TOOL_RULES } },
    { name: "plain", url: `http://${PLAIN_HOST}`, upstream },
  ];
  const { server, callers } = await startFoyer("gateway", world, { apps }, SEEDING);
  const requests = [];
  for (const [at, { token }] of callers.entries()) {
    const headers = [
      `Authorization: Bearer ${token}`,
      "Content-Type: application/json",
      "Mcp-Protocol-Version: 2025-06-18",
      `Mcp-Session-Id: ${await openSession(server, token)}`,
    ];
    for (const tool of ["search_pages", "get_page"])
      requests.push({ path: "/mcp", host, headers, body: callOf(tool, at + 1) });
  }
  return { server, requests: writeRequests(server, requests), credentials: requests.length };
}

export function machineCases(startFoyer) {
  return {
    "few-tokens": (world) => tokenCase(startFoyer, world),
    workload: (world) => workloadCase(startFoyer, world),
    "plain-post": (world) => postCase(startFoyer, world, PLAIN_HOST),
    "mcp-call": (world) => postCase(startFoyer, world),
  };
}
