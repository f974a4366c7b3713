#!/usr/bin/env node
// Starts the `foyer` command from its modules. The build puts a file in its place that starts it from the bundle.
import { runProgram } from "./program.ts";

await runProgram();
