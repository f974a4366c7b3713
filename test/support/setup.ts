import fc from "fast-check";
import { afterAll } from "vitest";
import { runFileCleanups } from "./cleanup.ts";
import { runs } from "./fuzz.ts";

// Seeded, so that a run can be repeated. FUZZ_RUNS turns the same properties into a longer search from a fresh seed.
fc.configureGlobal(process.env.FUZZ_RUNS ? runs() : { ...runs(), seed: 4180 });

afterAll(runFileCleanups);
