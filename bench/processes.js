import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

/** What is measured runs on one core; the load, the app behind a proxy and the database share another. */
export const SERVER_CORE = "0";
export const LOAD_CORE = "1";

export const scratch = mkdtempSync(join(tmpdir(), "foyer-bench-"));
// Apache and PostgreSQL drop root, and must still reach their folders.
chmodSync(scratch, 0o755);

/** The command that runs a script, named from this folder. */
export const script = (path) => [process.execPath, fileURLToPath(new URL(path, import.meta.url))];

const running = new Set();
let started = 0;

export async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** Starts a server on one core, with its output in a file, and resolves once it takes connections. */
export async function start(core, port, command, options = {}) {
  const log = join(scratch, `${++started}.log`);
  const output = openSync(log, "w");
  const env = { ...process.env, NODE_ENV: "production" };
  const child = spawn("taskset", ["-c", core, ...command], { stdio: ["ignore", output, output], env, ...options });
  const exit = once(child, "exit");
  const server = {
    port,
    pid: child.pid,
    url: `http://127.0.0.1:${port}`,
    async stop() {
      child.kill(options.killSignal);
      await exit;
      running.delete(server);
    },
  };
  running.add(server);
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`${command.join(" ")} ended:\n${readFileSync(log, "utf8")}`);
    await sleep(2);
  }
  return server;
}

function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(socket.destroy()));
    socket.on("error", () => resolve(false));
  });
}

export async function stopAll() {
  for (const server of [...running].reverse()) await server.stop();
  rmSync(scratch, { recursive: true, force: true });
}

export function residentMegabytes({ pid }) {
  return Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

const TICKS = Number(execFileSync("getconf", ["CLK_TCK"]));

/** Processor time of a server and of its living children. */
export function cpuSeconds({ pid }) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
  const [user, system, ...rest] = readFileSync(`/proc/${pid}/stat`, "utf8")
    .split(") ")[1]
    .split(" ")
    .slice(11, 15)
    .map(Number);
  const ofChild = (child) => {
    try {
      return cpuSeconds({ pid: child });
    } catch {
      // It has just ended, and counts towards its parent from the next reading on.
      return 0;
    }
  };
  return children.reduce((sum, child) => sum + ofChild(child), (user + system + rest[0] + rest[1]) / TICKS);
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
