// Runs only the property tests, from fresh seeds and a hundred times as long as usual. Arguments name files or folders.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./project.js";

const wanted = process.argv.slice(2);
const TEST_START = /^\s*(?:it|test)[.(]/;

/** `file:line` of each test that asserts a property. */
function propertiesIn(file) {
  const lines = readFileSync(join(root, file), "utf8").split("\n");
  const startBefore = (at) => lines.slice(0, at + 1).findLastIndex((line) => TEST_START.test(line)) + 1;
  return lines.flatMap((line, at) => (line.includes("fc.assert(") ? `${file}:${startBefore(at)}` : []));
}

// The model-based test is far slower for each input, and has a command of its own in CONTRIBUTING.md.
const files = readdirSync(join(root, "test"), { recursive: true })
  .map((name) => `test/${name}`)
  .filter((file) => file.endsWith(".test.ts") && !file.startsWith("test/model/"))
  .filter((file) => wanted.length === 0 || wanted.some((start) => file.startsWith(start)));
const properties = [...new Set(files.flatMap(propertiesIn))];
if (properties.length === 0) {
  console.error(`No property test is in ${wanted.join(" or ")}. Name a file or folder such as test/mcp.`);
  process.exit(1);
}

const options = ["--testTimeout=3600000", "--maxWorkers=1", "--reporter=verbose", "--hideSkippedTests"];
run(process.execPath, ["node_modules/vitest/vitest.mjs", "run", ...options, ...properties], {
  env: { FUZZ_RUNS: "20000", ...process.env },
});
