import { randomBytes } from "node:crypto";
import { randomToken } from "../dist/crypto/random.js";
import { GATEWAY_CASES } from "./gateway.js";
import { writeRequests } from "./load.js";
import { machineCases } from "./machines.js";
import { freePort, SERVER_CORE, script, start } from "./processes.js";
import { emailOf, pathFor, seed, writeConfig } from "./seed.js";
import { startApache } from "./services.js";
import { signIn } from "./sign-in.js";

/** What is put under load. Each case gives `{ server, requests }`, and what a right answer is where that is unusual. */

/** Few, which favours a peer: each of its sessions stays in the processor's cache. */
const PEER_SESSIONS = 100;

/** `kind` is one of servers/plain.js, or `gateway` for `foyer serve`. */
export async function startFoyer(kind, { issuer }, settings = {}, seeding = {}) {
  const port = await freePort();
  const file = writeConfig({ port, issuer, ...settings });
  const callers = await seed(file, seeding);
  const command =
    kind === "gateway"
      ? [...script("../dist/cli/main.js"), "serve", "-c", file]
      : [...script("servers/plain.js"), kind, port, file];
  const launch = () => start(SERVER_CORE, port, command);
  return { server: await launch(), launch, callers };
}

export const byCookie = ({ cookie }, at) => ({ path: pathFor(at), cookie });

export async function foyerCase(kind, world, { settings, seeding, request = byCookie, ...expected } = {}) {
  const { server, callers } = await startFoyer(kind, world, settings, seeding);
  const requests = writeRequests(
    server,
    callers.map((caller, at) => request(caller, at, server)),
  );
  return { server, requests, credentials: callers.length, ...expected };
}

/** A baseline or a floor gets requests of the same size and variety as Foyer does. */
async function baseline(kind, { upstream }, request = byCookie) {
  const port = await freePort();
  const server = await start(SERVER_CORE, port, [...script("servers/plain.js"), kind, port, upstream]);
  const callers = Array.from({ length: 10_000 }, (_, at) => request(madeUpCookie(_, at), at, server));
  const expected = kind.includes("floor") ? { credentials: callers.length } : { marker: "hello" };
  return { server, requests: writeRequests(server, callers), ...expected };
}

function asCheck({ cookie }, at, { url }) {
  const headers = [`X-Original-URL: ${url}${pathFor(at)}`, "X-Original-Method: GET"];
  return { path: "/_foyer/check/nginx", cookie, headers };
}

function madeUpCookie(_, at) {
  return { path: pathFor(at), cookie: `foyer_session=${randomToken()}.${randomToken(16)}` };
}

async function peerCase(server, { issuer }) {
  const callers = [];
  for (let at = 0; at < PEER_SESSIONS; at++) {
    callers.push({ path: pathFor(at), cookie: await signIn(`${server.url}/login`, issuer, emailOf(at)) });
  }
  return { server, requests: writeRequests(server, callers) };
}

async function peer(kind, world) {
  const port = await freePort();
  return peerCase(await start(SERVER_CORE, port, [...script("servers/peers.js"), kind, port, world.issuer]), world);
}

const bearer = (token, at) => ({ path: pathFor(at), headers: [`Authorization: Bearer ${token}`] });
export const REFUSED = { statuses: "401,429", marker: "request_id" };

export const CASES = {
  bare: (world) => baseline("bare", world),
  floor: (world) => baseline("floor", world),
  session: (world) => foyerCase("library", world),
  token: (world) =>
    foyerCase("library", world, { seeding: { tokens: true }, request: ({ token }, at) => bearer(token, at) }),
  postgres: async (world) =>
    foyerCase("library", world, { settings: { store: await world.postgres.database("load") } }),
  sealed: (world) => foyerCase("library", world, { settings: { store: "none", session: { mode: "cookie" } } }),
  large: (world) =>
    foyerCase("library", world, {
      settings: { rules: 1000, allow: { emailsFile: world.peopleFile } },
      request: ({ cookie }, at) => ({ path: pathFor(at, 1000), cookie }),
    }),
  million: (world) => foyerCase("library", world, { seeding: { people: 100_000, spare: 9 } }),
  "bad-cookie": (world) => foyerCase("library", world, { request: madeUpCookie, ...REFUSED }),
  "bad-token": (world) =>
    foyerCase("library", world, {
      request: (_, at) => bearer(`fy_${randomBytes(36).toString("hex")}`, at),
      ...REFUSED,
    }),
  check: (world) => foyerCase("gateway", world, { settings: { trustedProxies: ["127.0.0.1"] }, request: asCheck }),
  "floor-check": (world) => baseline("floor-check", world, asCheck),
  "better-auth": (world) => peer("better-auth", world),
  "bare-express": (world) => baseline("bare-express", world),
  "tuned-express": (world) => baseline("tuned-express", world),
  express: (world) => foyerCase("library-express", world),
  "express-openid-connect": (world) => peer("express-openid-connect", world),
  authjs: (world) => peer("authjs", world),
  "bare-proxy": (world) => baseline("bare-proxy", world),
  "floor-proxy": (world) => baseline("floor-proxy", world),
  proxy: (world) => foyerCase("gateway", world, { settings: { upstream: world.upstream } }),
  "grouped-bare": (world) => baseline("grouped-bare", world),
  "grouped-floor-check": (world) => baseline("grouped-floor-check", world, asCheck),
  "grouped-bare-proxy": (world) => baseline("grouped-bare-proxy", world),
  "grouped-floor-proxy": (world) => baseline("grouped-floor-proxy", world),
  ...GATEWAY_CASES,
  ...machineCases(startFoyer),
  apache: async (world) => peerCase(await startApache(world), world),
};
