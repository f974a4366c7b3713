// npm run bench -- [NAME...] [--rounds 15] [--seconds 1] [--chart docs/performance.svg]
import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { findProgram, installLine, installPackages } from "../scripts/programs.js";
import { prepare, root, run } from "../scripts/project.js";
import { GROUPS } from "./groups.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "15" },
    seconds: { type: "string", default: "1" },
    chart: { type: "string" },
  },
});

prepare();
if (!existsSync(join(root, "bench/node_modules"))) run("npm", ["ci", "--ignore-scripts"], { cwd: join(root, "bench") });
const packages = ["wrk", "nginx-light", "postgresql", "apache2-bin", "libapache2-mod-auth-openidc", "caddy", "openssl"];
const isEquipped =
  ["wrk", "nginx", "initdb", "apache2", "caddy", "openssl"].every(findProgram) &&
  existsSync("/usr/lib/apache2/modules/mod_auth_openidc.so");
if (!isEquipped && !installPackages(packages))
  throw new Error(`The benchmark needs Linux, two cores and: ${installLine(packages)}`);

// These import the build, and so come after it.
const { startMockIdp } = await import("../dist/testing/mock-idp.js");
const { LOAD_CORE, scratch, stopAll } = await import("./processes.js");
const { chart, markdown } = await import("./report.js");
const { MEASURES } = await import("./resources.js");
const { emailOf } = await import("./seed.js");
const { startPostgres, startUpstream } = await import("./services.js");
const { measureThroughput } = await import("./throughput.js");

const known = [...Object.keys(GROUPS), ...Object.keys(MEASURES)];
const unknown = positionals.find((name) => !known.includes(name));
if (unknown) throw new Error(`There is no "${unknown}" to measure. The names are: ${known.join(", ")}`);
const chosen = (all) => Object.keys(all).filter((name) => positionals.length === 0 || positionals.includes(name));

execFileSync("taskset", ["-a", "-p", "-c", LOAD_CORE, process.pid]);
process.once("SIGINT", () => stopAll().then(() => process.exit(130)));
const idp = await startMockIdp({ clientId: "bench", clientSecret: "bench-secret" });
try {
  const peopleFile = join(scratch, "people.txt");
  writeFileSync(peopleFile, Array.from({ length: 100_000 }, (_, person) => emailOf(person)).join("\n"));
  const world = {
    issuer: idp.issuer,
    peopleFile,
    upstream: (await startUpstream()).url,
    postgres: await startPostgres(),
  };
  const turns = { rounds: Number(values.rounds), seconds: Number(values.seconds) };
  const results = {};
  const measured = [];
  try {
    for (const name of chosen(GROUPS)) {
      console.error(`measuring ${name}`);
      results[name] = await measureThroughput(world, GROUPS[name].cases, turns);
    }
    if (values.chart) writeFileSync(values.chart, chart(results));
    for (const name of chosen(MEASURES)) {
      console.error(`measuring ${name}`);
      measured.push(...(await MEASURES[name](world)));
    }
  } finally {
    console.log(markdown(results, measured));
  }
} finally {
  await stopAll();
  await idp.close();
}
