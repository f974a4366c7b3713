// Runs the bundled command until standard input ends, and then saves its bytecode.
import { createRequire } from "node:module";

const { loader } = createRequire(import.meta.url)("../../dist/cli/loader.cjs");

process.stdin.resume().on("end", () => {
  loader.saveBytecode();
  process.exit(0);
});
await loader.require("./program.cjs").runProgram();
process.exit(1);
