// Measures how long the command takes to start, against a Node that does nothing, and its memory when idle.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { startFoyer } from "./cases.js";
import { median, residentMegabytes, SERVER_CORE, script } from "./processes.js";
import { emailOf } from "./seed.js";

const ROUNDS = 15;
const [NODE, FOYER] = script("../dist/cli/main.js");
/** They slow every start of Node by the same time, which would flatter the ratios. */
const SLOWING_VARIABLES = ["NODE_EXTRA_CA_CERTS", "NODE_OPTIONS"];

export async function startUp(world) {
  if (!readFileSync(FOYER, "utf8").includes("loader.cjs")) throw new Error("The command is not bundled: npm run build");
  const environment = { ...process.env };
  for (const name of SLOWING_VARIABLES) delete process.env[name];
  try {
    return await measure(world);
  } finally {
    Object.assign(process.env, environment);
  }
}

function timeNode(args, expected) {
  const startedAt = performance.now();
  const output = execFileSync("taskset", ["-c", SERVER_CORE, NODE, ...args], { encoding: "utf8" });
  const ms = performance.now() - startedAt;
  if (!expected.test(output)) throw new Error(`node ${args.join(" ")} printed "${output}"`);
  return ms;
}

async function launchUntilReady(foyer) {
  const server = await foyer.launch();
  if (!(await fetch(`${server.url}/_foyer/readyz`)).ok) throw new Error("Foyer is not ready");
  return server;
}

async function measure(world) {
  const foyer = await startFoyer("gateway", world, { upstream: world.upstream });
  await foyer.server.stop();
  const [bare, version, ready, proxied] = [[], [], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    bare.push(timeNode(["-e", ""], /^$/));
    version.push(timeNode([FOYER, "--version"], /^\d+\.\d+\.\d+/));
    const startedAt = performance.now();
    const server = await launchUntilReady(foyer);
    ready.push(performance.now() - startedAt);
    const answer = await fetch(server.url, { headers: { cookie: foyer.callers[0].cookie } });
    if (!(await answer.text()).includes(emailOf(0))) throw new Error("The first request was not proxied");
    proxied.push(performance.now() - startedAt);
    await server.stop();
  }
  const server = await launchUntilReady(foyer);
  await sleep(3000);
  const idle = residentMegabytes(server);
  await server.stop();

  const row = (what, times, most) => {
    const ratio = median(times) / median(bare);
    const figure = `${ratio.toFixed(1)} × a bare Node start (${Math.round(median(times))} ms)`;
    return most ? [what, figure, `at most ${most} ×`, ratio <= most] : [what, figure];
  };
  return [
    row("Start to ready", ready, 4),
    row("Start to the first proxied answer, asked for at once", proxied),
    row("`foyer --version`", version, 2),
    ["Idle memory, three seconds after the start", `${idle.toFixed(0)} MB`, "at most 72 MB", idle <= 72],
  ];
}
