// Runs the core suite on Node 24, and the tests of SQLite on Node 22 and 24. Test files that are named run on both.
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { cacheFolder, prepare, run } from "./project.js";

const CORE = ["adapters", "config", "crypto", "engine", "gateway", "http", "journeys", "policy", "routes", "tokens"];
const SQLITE = ["test/faults/sqlite", "test/package/formats.test.ts"];
/** The tests that need a server are left out, since PostgreSQL and Redis have the same driver on every Node. */
const STORE = ["--tagsFilter=!real", "test/store/"];

/** The arguments of each run of the tests, by version of Node. */
const RUNS = {
  "22.23.3": [STORE, SQLITE],
  "24.21.0": [STORE, [...SQLITE, ...CORE.map((name) => `test/${name}/`), "test/cli/demo.test.ts"]],
};

/** The path of that version of Node, which is fetched from npm once. */
function nodeOf(version) {
  const cache = cacheFolder(`node-${version}`);
  if (!existsSync(join(cache, "complete"))) {
    rmSync(cache, { recursive: true, force: true });
    mkdirSync(cache, { recursive: true });
    // Its install script fetches the package with this platform's binary.
    writeFileSync(join(cache, "package.json"), JSON.stringify({ private: true, allowScripts: { node: true } }));
    run("npm", ["install", "--no-audit", "--no-fund", `node@${version}`], { cwd: cache });
    writeFileSync(join(cache, "complete"), "");
  }
  return join(cache, "node_modules/node/bin/node");
}

prepare();
const named = process.argv.slice(2);
for (const [version, runs] of Object.entries(RUNS)) {
  const node = nodeOf(version);
  const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH };
  run(node, ["--version"]);
  for (const args of named.length > 0 ? [named] : runs)
    run(node, ["node_modules/vitest/vitest.mjs", "run", ...args], { env });
}
