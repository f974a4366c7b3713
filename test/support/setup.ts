import fc from "fast-check";
import { afterAll } from "vitest";
import { runFileCleanups } from "./cleanup.ts";

// Seeded, so that a run can be repeated. FUZZ_RUNS turns the same properties into a longer search from a fresh seed.
const runs = Number(process.env.FUZZ_RUNS);
fc.configureGlobal(runs ? { numRuns: runs } : { numRuns: 200, seed: 4180 });

afterAll(runFileCleanups);
