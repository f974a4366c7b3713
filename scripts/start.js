import { prepare } from "./project.js";

prepare();
// In this process, so that a signal sent to it reaches the demo.
process.argv.splice(2, 0, "demo");
await import("../dist/cli/main.js");
