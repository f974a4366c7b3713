// Says how many inputs a property test tries, and makes the inputs that several of them share.
import fc from "fast-check";

const USUAL_RUNS = 200;

/** The options of a property that usually tries `usual` inputs. FUZZ_RUNS=20000 makes that a hundred times as many. */
export function runs(usual = USUAL_RUNS) {
  return { numRuns: Math.ceil((usual * Number(process.env.FUZZ_RUNS || USUAL_RUNS)) / USUAL_RUNS) };
}

export const oneOf = (...values) => fc.constantFrom(...values);

/** Text made of these pieces, in any order. */
export const textOf = (...pieces) => fc.string({ unit: oneOf(...pieces), maxLength: 8 });
