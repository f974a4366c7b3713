// Measures how long a reload keeps `foyer serve` from answering, and how long it takes to come into force.
import { linkSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { Agent, get } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { startFoyer } from "./cases.js";
import { median, residentMegabytes, scratch } from "./processes.js";
import { emailOf } from "./seed.js";

const RELOADS = 5;
/** Requests go on for this long after a reload, to take in the garbage collection that follows it. */
const AFTER_MS = 400;
const TARGET = 5;
const RULES = [
  { path: "/health", access: "public" },
  { path: "/admin/**", roles: ["staff"] },
];

/** The first is the baseline. Without `people`, the email addresses are in the configuration file itself. */
const SIZES = {
  "a small configuration": { apps: 1 },
  "100,000 email addresses": { apps: 1, people: 100_000 },
  "a million email addresses": { apps: 1, people: 1_000_000 },
  "1,000 apps": { apps: 1000 },
};

/** Starts a gateway. `contentFor` gives what `file` must hold for person 1 to be admitted, or not. Person 0 always is. */
async function startSized(world, { apps, people }) {
  const appAt = (_, at) => ({
    name: `app${at}`,
    url: at === 0 ? undefined : `https://app${at}.example.com`,
    upstream: world.upstream,
    rules: RULES,
  });
  const peopleFile = join(scratch, `reload-${people}.txt`);
  const others = Array.from({ length: (people ?? 2) - 2 }, (_, at) => emailOf(at + 2)).join("\n");
  const emails = (isAdmitted) => (isAdmitted ? [emailOf(0), emailOf(1)] : [emailOf(0)]);
  const list = (isAdmitted) => [...emails(isAdmitted), others].join("\n");
  if (people) writeFileSync(peopleFile, list(true), { flush: true });
  const allow = people ? { emailsFile: peopleFile } : { emails: emails(true) };
  const foyer = await startFoyer("gateway", world, { allow, apps: Array.from({ length: apps }, appAt) }, { people: 2 });
  if (people) return { ...foyer, file: peopleFile, contentFor: list };
  const file = join(scratch, `${foyer.server.port}.yaml`);
  const config = JSON.parse(readFileSync(file, "utf8"));
  const contentFor = (isAdmitted) => JSON.stringify({ ...config, allow: { emails: emails(isAdmitted) } });
  return { ...foyer, file, contentFor };
}

async function isLetIn({ server, callers }, agent, person) {
  const answer = await new Promise((resolve, reject) => {
    get(server.url, { agent, headers: { cookie: callers[person].cookie } }, resolve).on("error", reject);
  });
  const body = await text(answer);
  if (answer.statusCode === 200 && body.includes(emailOf(person))) return true;
  if (answer.statusCode === 403 && body.includes("not_allowed")) return false;
  throw new Error(`Unexpected answer during a reload: ${answer.statusCode} ${body}`);
}

/** Replaces the file, and sends one request after another, a millisecond apart, until the change has come into force. */
async function reloadOnce(foyer, agent, isAdmitted) {
  linkSync(`${foyer.file}.${isAdmitted}`, `${foyer.file}.new`);
  renameSync(`${foyer.file}.new`, foyer.file);
  const editedAt = performance.now();
  let [answeredAt, inForceAt, stall] = [editedAt, Infinity, 0];
  for (let turn = 0; answeredAt < inForceAt + AFTER_MS; turn++) {
    // Person 1 asks seldom, because refusals are audited.
    const person = turn % 10 === 0 ? 1 : 0;
    const isIn = await isLetIn(foyer, agent, person).catch((error) => {
      // A removal also closes the request that its person has open.
      if (person === 1 && !isAdmitted && error.code === "ECONNRESET") return false;
      throw error;
    });
    const now = performance.now();
    stall = Math.max(stall, now - answeredAt);
    answeredAt = now;
    if (person === 0 && !isIn) throw new Error("A reload shut out someone whom it did not remove");
    if (person === 1 && isIn === isAdmitted) inForceAt = Math.min(inForceAt, now);
    else if (person === 1 && inForceAt < now) throw new Error("The old configuration came back");
    if (now - editedAt > 60_000) throw new Error("A reload did not come into force");
    await sleep(1);
  }
  return { stall, delay: inForceAt - editedAt };
}

export async function reloadStalls(world) {
  const rows = [];
  let baseline;
  for (const [name, size] of Object.entries(SIZES)) {
    const foyer = await startSized(world, size);
    // Both versions are on the disk beforehand, so that writing them holds up neither the requests nor the store.
    for (const isAdmitted of [true, false])
      writeFileSync(`${foyer.file}.${isAdmitted}`, foyer.contentFor(isAdmitted), { flush: true });
    const agent = new Agent({ keepAlive: true });
    // The gateway collects its garbage once, soon after its start.
    for (const until = performance.now() + 1500; performance.now() < until; ) await isLetIn(foyer, agent, 0);
    const reloads = [];
    for (let round = 0; round < RELOADS; round++) reloads.push(await reloadOnce(foyer, agent, round % 2 === 1));
    const megabytes = residentMegabytes(foyer.server);
    agent.destroy();
    await foyer.server.stop();
    const [stall, delay] = ["stall", "delay"].map((key) => median(reloads.map((reload) => reload[key])));
    const figures = `${stall.toFixed(0)} ms; in force after ${delay.toFixed(0)} ms; ${megabytes.toFixed(0)} MB afterwards`;
    const what = `Longest stall in a reload of ${name}`;
    const times = stall / baseline;
    rows.push(
      baseline
        ? [what, `${times.toFixed(1)} × a small one's: ${figures}`, `under ${TARGET} ×`, times < TARGET]
        : [what, figures],
    );
    baseline ??= stall;
  }
  return rows;
}
