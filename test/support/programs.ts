import { findProgram, installLine, TEST_PROGRAMS } from "../../scripts/programs.js";

export { findProgram };

/** For `describe.skipIf(lacks("nginx"))`. With CI=true a missing program is a failure. */
export function lacks(...programs) {
  const missing = programs.filter((name) => !findProgram(name));
  if (missing.length > 0 && process.env.CI === "true") {
    throw new Error(`Missing ${missing.join(", ")}: ${installLine(missing.map((name) => TEST_PROGRAMS[name].debian))}`);
  }
  return missing.length > 0;
}
