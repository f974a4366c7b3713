import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, relative } from "node:path";
import { cacheFolder, installedVersion, prepare, root, run, temporaryFolder } from "./project.js";

/** Runs the core suite on Node 24, or the test files that are named, in a copy of the checkout. */

const CORE = ["adapters", "config", "crypto", "engine", "gateway", "http", "journeys", "policy", "routes", "tokens"];
/**
 * Not the latest. Compiled against the headers of Node 24.21, better-sqlite3 12 aborts the process when one of its
 * objects is garbage-collected (an assertion under `node::ObjectWrap::RemoveCleanupHook`). The README lists that limit.
 */
const NODE = "24.11.1";
const SQLITE = "better-sqlite3";

prepare();
const cache = cacheFolder(`node-${NODE}-${SQLITE}-${installedVersion(SQLITE)}`);
const node = join(cache, "node_modules/node/bin/node");
const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH };

/** Node 24 from npm, and the SQLite addon compiled for it: the checkout's own only loads in the Node that built it. */
function fillCache() {
  rmSync(cache, { recursive: true, force: true });
  mkdirSync(cache, { recursive: true });
  const allowScripts = { node: true, [SQLITE]: true };
  writeFileSync(join(cache, "package.json"), JSON.stringify({ private: true, allowScripts }));
  const packages = [`node@${NODE}`, `${SQLITE}@${installedVersion(SQLITE)}`];
  run("npm", ["install", "--ignore-scripts", "--no-audit", "--no-fund", ...packages], { cwd: cache });
  // Its install script fetches the package with this platform's binary and headers.
  run("npm", ["rebuild", "node"], { cwd: cache });
  const platforms = join(cache, "node_modules/node/node_modules");
  const nodedir = readdirSync(platforms)
    .map((name) => join(platforms, name))
    .find((folder) => existsSync(join(folder, "include/node/node.h")));
  assert(nodedir, `npm's Node 24 for ${process.platform} came without headers.`);
  // Unoptimised, SQLite compiles in a fraction of the time.
  const flags = { CFLAGS: "-O0", CXXFLAGS: "-O0", npm_config_nodedir: nodedir, npm_config_build_from_source: "true" };
  run("npm", ["rebuild", SQLITE], { cwd: cache, env: { ...env, ...flags } });
  writeFileSync(join(cache, "complete"), "");
}

function copyCheckout() {
  const copy = temporaryFolder("node24");
  const filter = (path) => ![".git", "node_modules"].includes(relative(root, path));
  cpSync(root, copy, { recursive: true, filter });
  mkdirSync(join(copy, "node_modules"));
  for (const name of readdirSync(join(root, "node_modules")).filter((name) => !name.startsWith(".")))
    symlinkSync(join(name === SQLITE ? cache : root, "node_modules", name), join(copy, "node_modules", name));
  return copy;
}

if (!existsSync(join(cache, "complete"))) fillCache();
const named = process.argv.slice(2);
const suites = named.length > 0 ? named : [...CORE.map((name) => `test/${name}/`), "test/cli/demo.test.ts"];
run(node, ["--version"]);
run(node, ["node_modules/vitest/vitest.mjs", "run", ...suites], { cwd: copyCheckout(), env });
