// Runs an example on loopback. A real deployment needs none of this: it sets the same variables and starts the same programs.
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, relative, resolve } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { getRequestListener } from "@hono/node-server";
import { startMockIdp } from "foyer-auth/testing";

const FOYER = fileURLToPath(new URL("dist/cli/main.js", import.meta.resolve("foyer-auth/package.json")));
const OPTIONS = {
  port: { type: "string", default: "4180" },
  "mock-port": { type: "string", default: "4191" },
  url: { type: "string" },
  folder: { type: "string" },
};

const children = new Set();
let isStopping = false;

async function stop(code) {
  if (isStopping) return;
  isStopping = true;
  await Promise.all([...children].map((child) => child.kill() && once(child, "exit")));
  process.exit(code);
}

/** Ends the example. It never resolves, so that nothing after it runs. */
function fail(message, code = 1) {
  console.error(message);
  stop(code);
  return new Promise(() => {});
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => stop(0));
process.on("exit", () => {
  for (const child of children) child.kill();
});

/** Serves a request listener, and returns the server with its `port` and `url`. */
export async function listen(listener, port = 0) {
  const server = createServer(listener);
  await once(server.listen(port, "127.0.0.1"), "listening").catch(({ code }) =>
    fail(`Port ${port} cannot be used (${code}). Choose others: npm run example NAME -- --port 5180 --mock-port 5190`),
  );
  return Object.assign(server, { port: server.address().port, url: `http://127.0.0.1:${server.address().port}` });
}

/** Serves a Hono app on a free port, and returns its URL. */
export async function serveApp(app) {
  return (await listen(getRequestListener(app.fetch, { overrideGlobalObjects: false }))).url;
}

/** Runs the foyer command to its end, and returns what it printed. */
export function foyer(args, input) {
  return execFileSync(process.execPath, [FOYER, ...args], { input, encoding: "utf8" });
}

/** `wanted` if it is free, or any free port. */
export async function freePort(wanted = 0) {
  const server = await listen(undefined, wanted);
  await once(server.close(), "close");
  return server.port;
}

/** Starts a program that ends with the example, as the example does with it. */
export function run(program, args) {
  const child = spawn(program, args, { stdio: ["ignore", "inherit", "inherit"] });
  children.add(child);
  child.on("error", ({ code }) => {
    children.delete(child);
    fail(`${program} could not be run (${code}). This example needs it installed.`);
  });
  child.on("exit", (code, signal) => {
    children.delete(child);
    // Ctrl+C reaches the children too, and may reach them first.
    if (code === 0 || signal === "SIGINT") stop(0);
    else if (!isStopping) fail("The example has stopped: see the lines above.");
  });
}

async function readArguments(modes) {
  try {
    const { values, positionals } = parseArgs({ options: OPTIONS, allowPositionals: true });
    const mode = positionals.join(" ") || modes[0];
    if (!modes.includes(mode)) throw new Error(`"${mode}" is not a mode of this example: use ${modes.join(", ")}.`);
    const [port, mockPort] = ["port", "mock-port"].map((name) => {
      if (/^[1-9]\d*$/.test(values[name]) && Number(values[name]) <= 65535) return Number(values[name]);
      throw new Error(`--${name} takes a number from 1 to 65535.`);
    });
    return { ...values, mode, port, mockPort };
  } catch (error) {
    return fail(error.message, 2);
  }
}

/** Reads the command line and starts the mock provider. `start` is the URL of the example's start.js. */
export async function example(start, { accounts, modes = ["mock"] }) {
  const own = fileURLToPath(new URL(".", start));
  const { mode, port, mockPort, url = `http://localhost:${port}`, folder = own } = await readArguments(modes);
  const data = resolve(folder, "data");
  mkdirSync(data, { recursive: true, mode: 0o700 });
  // Its port is fixed, since another issuer would mean other people.
  const { provider } = await startMockIdp({ accounts, port: await freePort(mockPort) });
  await freePort(port);
  const variables = {};

  /** Sets variables for all that follows, and keeps them in data/env for commands in another terminal. */
  function set(more) {
    Object.assign(process.env, Object.assign(variables, more));
    const lines = Object.entries(variables).map(([name, value]) => `${name}='${value}'\n`);
    writeFileSync(join(data, "env"), lines.join(""), { mode: 0o600 });
  }

  /** The content of the file data/NAME, which is written at the first start. */
  function secret(name, make = () => randomBytes(32).toString("hex")) {
    const file = join(data, name);
    if (!existsSync(file)) writeFileSync(file, make(), { mode: 0o600 });
    return readFileSync(file, "utf8").trim();
  }

  async function runUntilReady(args) {
    run(process.execPath, args);
    const health = `http://127.0.0.1:${variables.PORT}/_foyer/healthz`;
    while (!(await fetch(health).catch(() => undefined))?.ok) await pause(50);
  }

  set({ FOYER_CONFIG: resolve(folder, "foyer.yaml"), PUBLIC_URL: url, PORT: port });
  return {
    mode,
    port,
    url,
    provider,
    google: {
      GOOGLE_ISSUER: provider.issuer,
      GOOGLE_CLIENT_ID: provider.clientId,
      GOOGLE_CLIENT_SECRET: provider.clientSecret,
    },
    set,
    secret,
    /** The path of a file in the folder that holds the configuration. */
    pathOf: (name) => resolve(folder, name),
    runGateway: () => runUntilReady([FOYER, "serve"]),
    runApp: () => runUntilReady([join(own, "app.js")]),
    announce(...lines) {
      const foyer = `node --env-file=${relative(".", join(data, "env"))} ${relative(".", FOYER)}`;
      console.log(["", ...lines, "", `For the foyer command: ${foyer} --help`, "Press Ctrl+C to stop."].join("\n"));
    },
  };
}
