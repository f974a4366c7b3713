import { engineOf } from "../../src/adapters/foyer.ts";
import { signInAs } from "../../src/adapters/testing.ts";
import { createFoyer } from "../../src/index.ts";
import { Agent } from "../support/agent.ts";
import { later, scratchFolder } from "../support/cleanup.ts";
import { loopbackFetch, SECRET, testClock, testLog } from "../support/foyer.ts";
import { freePort, listen } from "../support/ports.ts";

export const KEY = "a-key-for-the-ci-service-0123456789";

const RULES = [
  { path: "/open/**", access: "public" },
  { path: "/admin/**", roles: ["admin"] },
  { path: "/jobs/**", ticket: "accept" },
];

/** A Foyer as an app makes one, for a server that the test then passes to `serve`. `app` goes into the one app. */
export async function startLibrary({ app = {}, ...keys } = {}) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const clock = testClock();
  const logger = testLog();
  const config = {
    publicUrl: url,
    secret: SECRET,
    store: `sqlite:${scratchFolder()}/foyer.db`,
    providers: [{ id: "idp", type: "oidc", issuer: "http://127.0.0.1:9", clientId: "foyer", clientSecret: "secret" }],
    allow: { domains: ["example.com"] },
    roles: {
      admin: { emails: ["root@example.com"], permissions: ["topic:create", "topic:delete"] },
      editor: { groups: ["writers"], permissions: ["topic:create"] },
    },
    apiKeys: [{ name: "ci", key: KEY }],
    apps: [{ name: "app", rules: RULES, ...app }],
    ...keys,
  };
  const foyer = await createFoyer(config, { clock, logger, fetch: loopbackFetch });
  later(() => foyer.close());
  return {
    foyer,
    url,
    port,
    clock,
    logs: logger.lines,
    streams: engineOf(foyer).streams,
    serve: (server) => listen(server, port),
    agent: () => new Agent(url),
    async signIn(who = "ada@example.com", options = {}) {
      const { cookie } = await signInAs(foyer, who, options);
      const agent = new Agent(url);
      agent.cookies().set(cookie.name, cookie.value);
      return agent;
    },
  };
}

export function signOut(agent) {
  return agent.send("POST", "/_foyer/logout", {});
}

export async function ticketFor(agent, path) {
  return (await agent.send("POST", "/_foyer/api/tickets", { path })).json.ticket;
}
