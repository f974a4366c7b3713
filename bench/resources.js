import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket, WebSocketServer } from "ws";
import { byCookie, foyerCase, REFUSED, startFoyer } from "./cases.js";
import { grantRates } from "./grants.js";
import { installSize } from "./install.js";
import { load, writeRequests } from "./load.js";
import { cpuSeconds, residentMegabytes } from "./processes.js";
import { reloadStalls } from "./reload.js";
import { emailOf } from "./seed.js";
import { signIn } from "./sign-in.js";
import { startUp } from "./start.js";
import { warmUp } from "./throughput.js";

/** What is not requests per second. Each measure returns rows of `[what, figure, target, whether it is met]`. */

const MB = (megabytes) => `${megabytes.toFixed(0)} MB`;
const whole = (number) => Math.round(number).toLocaleString("en");

async function timed(work) {
  const startedAt = performance.now();
  const result = await work();
  return { result, ms: performance.now() - startedAt };
}

async function inParallel(count, width, work) {
  let next = 0;
  const worker = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: width }, worker));
}

/** An app in this process that takes WebSockets, and sends back whatever body it is sent. */
async function behindGateway(world, measure) {
  const app = createServer((incoming, response) => incoming.pipe(response)).listen(0, "127.0.0.1");
  new WebSocketServer({ server: app });
  await once(app, "listening");
  const foyer = await startFoyer("gateway", world, { upstream: `http://127.0.0.1:${app.address().port}` });
  const rows = await measure(foyer);
  await foyer.server.stop();
  app.close();
  return rows;
}

async function sockets({ server, callers }) {
  const before = residentMegabytes(server);
  const open = [];
  // The gateway holds two descriptors for each.
  const descriptors = Number(/open files\s+(\d+)/.exec(readFileSync(`/proc/${server.pid}/limits`, "utf8"))[1]);
  await inParallel(Math.min(callers.length, (descriptors - 100) >> 1), 50, async (at) => {
    const socket = new WebSocket(`ws://127.0.0.1:${server.port}/socket`, { headers: { cookie: callers[at].cookie } });
    await once(socket, "open");
    open.push(socket);
  });
  await sleep(10_000);
  const after = residentMegabytes(server);
  if (open.some((socket) => socket.readyState !== WebSocket.OPEN)) throw new Error("An idle WebSocket was closed");
  for (const socket of open) socket.terminate();
  const each = ((after - before) * 1024) / open.length;
  return [
    [
      `${whole(open.length)} idle WebSockets, each with its own session`,
      `${each.toFixed(0)} KB each; ${MB(after)} in all`,
    ],
  ];
}

async function largeBody({ server, callers }) {
  const chunk = Buffer.alloc(1 << 20);
  const chunks = 2048;
  const samples = [];
  const upload = request(`${server.url}/upload`, { method: "PUT", headers: { cookie: callers[0].cookie } });
  const body = Readable.from(
    (function* () {
      for (let sent = 0; sent < chunks; sent++) {
        samples.push(residentMegabytes(server));
        yield chunk;
      }
    })(),
  );
  const receive = async () => {
    let bytes = 0;
    for await (const part of (await once(upload, "response"))[0]) bytes += part.length;
    if (bytes !== chunks * chunk.length) throw new Error(`${bytes} bytes came back`);
  };
  await Promise.all([pipeline(body, upload), receive()]);
  return [flatness("A 2 GB body, up and back down", samples)];
}

/** Flat means that the last quarter's peak is within a tenth of the second quarter's. */
function flatness(what, samples) {
  const quarter = samples.length / 4;
  const peaks = [0, 1, 2, 3].map((at) => Math.max(...samples.slice(at * quarter, (at + 1) * quarter)));
  return [what, `peak in each quarter: ${peaks.map(Math.round).join(", ")} MB`, "flat", peaks[3] < 1.1 * peaks[1]];
}

/** Each is a new person, and goes from `/start` through the provider and the callback to a page of the app. */
async function signIns({ issuer }, server, count = 1000) {
  const before = cpuSeconds(server);
  const one = (at) => signIn(`${server.url}/_foyer/start/idp`, issuer, emailOf(`-new-${at}`));
  const { ms } = await timed(() => inParallel(count, 16, one));
  return { count, rate: (count / ms) * 1000, cpuMs: ((cpuSeconds(server) - before) * 1000) / count };
}

async function signInRate(world) {
  const { server } = await startFoyer("gateway", world, { upstream: world.upstream });
  const { rate, cpuMs } = await signIns(world, server);
  await server.stop();
  return [
    ["Complete first sign-ins, on SQLite", `${whole(rate)} a second; ${cpuMs.toFixed(1)} ms of Foyer's core each`],
  ];
}

/** PostgreSQL's processor time for each thing that Foyer asks of it. */
async function databaseLoad(world) {
  const { postgres, upstream } = world;
  const { server, callers } = await startFoyer("gateway", world, { upstream, store: await postgres.database("cost") });
  const [{ bytes }] = await postgres.query(
    "cost",
    "select sum(pg_total_relation_size(relid)) as bytes from pg_stat_user_tables",
  );
  // Long enough ago that each use is written down.
  await postgres.query("cost", "update sessions set last_seen_at = last_seen_at - 3600000");
  const costOf = async (work) => {
    const before = cpuSeconds(postgres);
    const result = await work();
    return { result, ms: (cpuSeconds(postgres) - before) * 1000 };
  };
  const visit = async (at) => {
    const answer = await fetch(server.url, { headers: { cookie: callers[at].cookie } });
    if (!(await answer.text()).includes(emailOf(at))) throw new Error("A session was not recognised");
  };
  // The second of waiting takes in the last-seen times, which are written after the answers.
  const cold = await costOf(() => inParallel(callers.length, 16, visit).then(() => sleep(1000)));
  const requests = writeRequests(server, callers.map(byCookie));
  const warm = await costOf(() => load({ name: "database", server, requests }, 10));
  const entering = await costOf(() => signIns(world, server));
  await server.stop();
  return [
    [
      "PostgreSQL's time for a session that is not cached, last-seen write included",
      `${(cold.ms / callers.length).toFixed(2)} ms`,
    ],
    ["PostgreSQL's time for one replica at full load on cached sessions", `${(warm.ms / 10).toFixed(1)} ms a second`],
    ["PostgreSQL's time for a first sign-in", `${(entering.ms / entering.result.count).toFixed(1)} ms`],
    ["PostgreSQL's size for a person with one session, indexes included", `${whole(bytes / callers.length)} bytes`],
  ];
}

async function memoryUnderLoad(name, seconds, subject) {
  await warmUp({ name, ...subject });
  const samples = [];
  const sampling = setInterval(() => samples.push(residentMegabytes(subject.server)), 1000);
  const { requests } = await load({ name, ...subject }, seconds).finally(() => clearInterval(sampling));
  await subject.server.stop();
  return [flatness(`${name} (${(requests / 1e6).toFixed(1)} million requests)`, samples)];
}

/** Real credentials, each time with other digits in the middle. */
async function flood(world) {
  const spoil = (text) => `${text.slice(0, 20)}########${text.slice(28)}`;
  const request = ({ cookie, token }, at) =>
    at % 2 ? { path: "/", cookie: spoil(cookie) } : { path: "/", headers: [`Authorization: Bearer ${spoil(token)}`] };
  const { credentials, ...subject } = await foyerCase("library", world, {
    seeding: { tokens: true },
    request,
    ...REFUSED,
  });
  return memoryUnderLoad("Two minutes of invalid cookies and tokens, each a new one", 120, subject);
}

async function soak(world) {
  const subject = await foyerCase("gateway", world, { settings: { upstream: world.upstream } });
  return memoryUnderLoad("Ten minutes of the proxy at full load", 600, subject);
}

export const MEASURES = {
  install: installSize,
  start: startUp,
  reload: reloadStalls,
  sockets: (world) => behindGateway(world, sockets),
  body: (world) => behindGateway(world, largeBody),
  "sign-ins": signInRate,
  grants: grantRates,
  database: databaseLoad,
  flood,
  soak,
};
