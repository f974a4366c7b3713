import { findProgram, installLine, installPackages, TEST_PROGRAMS } from "./programs.js";
import { prepare, run } from "./project.js";

prepare();

const missing = Object.entries(TEST_PROGRAMS).flatMap(([name, program]) => (findProgram(name) ? [] : program));
const packages = missing.map((program) => program.debian);
if (missing.length > 0 && !installPackages(packages)) {
  const suites = missing.map((program) => program.suites).join(", ");
  const isCi = process.env.CI === "true";
  console.error(
    `${isCi ? "Cannot run" : "Skipping"} these suites: ${suites}.\nTo run them: ${installLine(packages)}\n`,
  );
  if (isCi) process.exit(1);
}

run(process.execPath, ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)]);
