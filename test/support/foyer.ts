import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import { Engine } from "../../src/engine/engine.ts";
import { signIn } from "../../src/engine/sign-in.ts";
import { startGateway } from "../../src/gateway/gateway.ts";
import { router } from "../../src/routes/router.ts";
import { Agent } from "./agent.ts";
import { startApp } from "./app.ts";
import { later, scratchFolder } from "./cleanup.ts";
import { freePort } from "./ports.ts";

export const SECRET = "a-secret-for-tests-0123456789-abcdefghij";
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** The real time, plus what `advance` has added. */
export function testClock() {
  let offset = 0;
  return Object.assign(() => Date.now() + offset, {
    advance(ms) {
      offset += ms;
    },
  });
}

/** A logger whose `lines` can be searched. */
export function testLog() {
  const lines = [];
  const at = (level) => (fields, msg) => lines.push(JSON.parse(JSON.stringify({ level, ...fields, msg })));
  return { lines, debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}

/** Refuses any address away from loopback, so that no test can reach a real provider. */
export function loopbackFetch(input, init) {
  const { hostname } = new URL(input.url ?? input);
  if (hostname !== "127.0.0.1" && hostname !== "localhost") throw new Error(`A test tried to reach ${hostname}`);
  return fetch(input, init);
}

/**
 * Writes a configuration and the `files` that it names into a scratch folder. `settings` replaces top-level keys of a
 * small default (undefined removes one), and may be a function of `{ url, port, upstream }`. As shorthand, the keys
 * `rules` and `app` go into the one default app.
 */
export async function writeConfig(settings = {}, files = {}) {
  const folder = scratchFolder();
  const app = await startApp();
  const port = await freePort();
  const place = { url: `http://127.0.0.1:${port}`, port, upstream: app.url };
  // Nothing listens at this issuer: `signIn` below needs no provider.
  const idp = {
    id: "idp",
    type: "oidc",
    issuer: `http://127.0.0.1:${await freePort()}`,
    clientId: "foyer",
    clientSecret: "client-secret",
  };
  const file = join(folder, "foyer.yaml");
  const write = (name, content) => writeFileSync(join(folder, name), content);
  // TEST_POSTGRES=postgres://user@127.0.0.1:5432/postgres gives each test a database there in place of SQLite.
  const server = process.env.TEST_POSTGRES;
  let current = server ? { store: await (await import("./postgres.ts")).createDatabase(server) } : {};
  const configure = (changes) => {
    current = { ...current, ...(typeof changes === "function" ? changes(place) : changes) };
    const { rules, app: more, ...keys } = current;
    const config = {
      publicUrl: place.url,
      listen: `127.0.0.1:${port}`,
      secret: SECRET,
      providers: [idp],
      allow: { domains: ["example.com"] },
      apps: [{ name: "app", upstream: app.url, rules, ...more }],
      ...keys,
    };
    write("foyer.yaml", stringify(config, { aliasDuplicateObjects: false }));
    return config;
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  const { publicUrl, apps = [] } = configure(settings);
  const origins = [publicUrl, ...apps.map(({ url }) => url)].filter((origin) => typeof origin === "string");
  const routes = Object.fromEntries(origins.map((origin) => [origin, port]));
  const url = typeof publicUrl === "string" ? publicUrl : place.url;
  return { ...place, url, folder, file, app, idp, write, configure, agent: () => new Agent(url, routes) };
}

/** The real gateway in this process, in front of `startApp`, with a clock that the test owns. */
export async function startFoyer(
  settings = {},
  { files = {}, env = {}, clock = testClock(), fetch = loopbackFetch } = {},
) {
  const setup = await writeConfig(settings, files);
  const log = testLog();
  let gateway;
  const foyer = {
    ...setup,
    clock,
    logs: log.lines,
    engine: undefined,
    get core() {
      return foyer.engine.core;
    },
    async start() {
      foyer.engine = await Engine.start(setup.file, { env, clock, log, fetch }, router);
      gateway = await startGateway(foyer.engine);
      await gateway.loadProxy();
    },
    async stop() {
      await gateway?.close();
      gateway = undefined;
      await foyer.engine?.close();
    },
    async restart() {
      await foyer.stop();
      await foyer.start();
    },
    /** Changes keys as `settings` does, and reloads. */
    reconfigure(changes) {
      setup.configure(changes);
      if (!foyer.engine.reload()) throw new Error(log.lines.at(-1).error);
    },
    signIn: (email, claims = {}) => signInAt(foyer.core, setup.agent(), email, claims),
    /** The audit trail, counted refusals included. */
    async audit() {
      await foyer.core.audit.flush(true);
      return foyer.core.store.db.selectFrom("audit").selectAll().orderBy("id").execute();
    },
  };
  later(foyer.stop);
  await foyer.start();
  return foyer;
}

/** Gives `agent` a session at `publicUrl`, as if the first provider had vouched for `email`. */
export async function signInAt(core, agent, email, claims = {}) {
  const { compiled } = core;
  const { id, issuer = "foyer:dev" } = compiled.config.providers.find(({ id }) => id === (claims.provider ?? id));
  const identity = {
    provider: id,
    issuer,
    subject: `sub-${email}`,
    email,
    ownsEmail: true,
    groups: [],
    traits: {},
    ...claims,
  };
  const authContext = { core, compiled, site: compiled.sites.home, now: core.clock(), address: "127.0.0.1" };
  const cookie = await signIn({ authContext, by: { address: "127.0.0.1" }, userAgent: "test" }, identity);
  if (typeof cookie !== "string") throw new Error(`${email} was refused: ${cookie.refused}`);
  agent.cookies(compiled.config.publicUrl).set(compiled.sites.home.cookieName, cookie);
  return agent;
}
