// The gateway's cases that end TLS or serve files, each with the unguarded server that it is compared with.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findProgram } from "../scripts/programs.js";
import { writeRequests } from "./load.js";
import { freePort, SERVER_CORE, scratch, script, start } from "./processes.js";
import { pathFor, seed, writeConfig } from "./seed.js";
import { startNginx } from "./services.js";

const SECTIONS = 50;
const FILE_MARKER = "A line of a small page.";
const FILE_BYTES = 4096;

const overTls = (server) => ({ ...server, url: `https://127.0.0.1:${server.port}` });
const filePathFor = (caller) => `/api/section${caller % SECTIONS}/items/page.html`;

/** An unguarded server gets requests of the same size and variety as Foyer does. */
function unguarded(server, pathOf, marker) {
  const callers = Array.from({ length: 10_000 }, (_, at) => ({
    path: pathOf(at),
    cookie: `foyer_session=${String(at).padStart(66, "x")}`,
  }));
  return { server, requests: writeRequests(server, callers), marker };
}

async function startGuarded(port, settings) {
  const file = writeConfig({ port, ...settings });
  const callers = await seed(file);
  const server = await start(SERVER_CORE, port, [...script("../dist/cli/main.js"), "serve", "-c", file]);
  return { server, callers };
}

/** A self-signed P-256 certificate, in a new folder. */
function makeCertificate() {
  const cwd = mkdtempSync(join(scratch, "tls-"));
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem";
  const subject = "-subj /CN=127.0.0.1 -days 90 -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", `${request} ${subject}`.split(" "), { cwd, stdio: "ignore" });
  return { cert: join(cwd, "cert.pem"), key: join(cwd, "key.pem") };
}

async function guardedHttps({ issuer, upstream }) {
  const port = await freePort();
  const settings = { issuer, upstream, publicUrl: `https://127.0.0.1:${port}`, tls: makeCertificate() };
  const started = await startGuarded(port, settings);
  const server = overTls(started.server);
  const callers = started.callers.map(({ cookie }, at) => ({ path: pathFor(at), cookie: `__Host-${cookie}` }));
  return { server, requests: writeRequests(server, callers), credentials: callers.length };
}

/** Caddy contacts nothing but the upstream, and writes nothing outside the scratch folder. */
async function caddy({ upstream }) {
  const port = await freePort();
  const home = mkdtempSync(join(scratch, "caddy-"));
  const { cert, key } = makeCertificate();
  const proxy = {
    handler: "reverse_proxy",
    upstreams: [{ dial: new URL(upstream).host }],
    transport: { protocol: "http", keep_alive: { max_idle_conns_per_host: 128 } },
  };
  const site = {
    listen: [`127.0.0.1:${port}`],
    protocols: ["h1", "h2"],
    automatic_https: { disable: true },
    tls_connection_policies: [{ default_sni: "127.0.0.1" }],
    routes: [{ handle: [proxy] }],
  };
  const config = {
    admin: { disabled: true, config: { persist: false } },
    storage: { module: "file_system", root: home },
    // wrk drops its connections at the end of each round, which Caddy would log.
    logging: { logs: { default: { level: "fatal" } } },
    apps: {
      tls: { certificates: { load_files: [{ certificate: cert, key }] }, disable_ocsp_stapling: true },
      http: { servers: { site } },
    },
  };
  const file = join(home, "caddy.json");
  writeFileSync(file, JSON.stringify(config));
  const env = { PATH: process.env.PATH, HOME: home, GOMAXPROCS: "1" };
  const server = await start(SERVER_CORE, port, [findProgram("caddy"), "run", "--config", file], { env });
  return unguarded(overTls(server), pathFor, "hello");
}

/** A folder with a copy of one small page under each rule. */
function writeSite() {
  const root = mkdtempSync(join(scratch, "site-"));
  for (let section = 0; section < SECTIONS; section++) {
    const file = join(root, filePathFor(section));
    mkdirSync(join(file, ".."), { recursive: true });
    writeFileSync(file, Buffer.alloc(FILE_BYTES, `${FILE_MARKER}\n`));
  }
  return root;
}

async function guardedFiles({ issuer }) {
  const started = await startGuarded(await freePort(), { issuer, files: writeSite() });
  const callers = started.callers.map(({ cookie }, at) => ({ path: filePathFor(at), cookie }));
  const { server } = started;
  return { server, requests: writeRequests(server, callers), credentials: callers.length, marker: FILE_MARKER };
}

async function nginxFiles() {
  return unguarded(await startNginx(SERVER_CORE, `root ${writeSite()};`), filePathFor, FILE_MARKER);
}

export const GATEWAY_CASES = { https: guardedHttps, caddy, files: guardedFiles, "nginx-files": nginxFiles };
