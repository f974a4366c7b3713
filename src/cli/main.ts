#!/usr/bin/env node
// Starts the `foyer` command: loads the subcommand that was asked for, runs it and sets the exit code.
import { readdirSync, readFileSync } from "node:fs";
import { extname } from "node:path";
import { Command, CommanderError } from "commander";
import { describeError } from "../http/runtime.ts";
import { useForwardProxy } from "./forward-proxy.ts";
import { printToStderr } from "./output.ts";
import { findManual } from "./package-files.ts";

/** Each file in commands/ is one command, named as the file is. */
interface CommandModule {
  define(command: Command): void;
}

const FIRST_IN_HELP = ["demo", "init", "serve", "check", "explain", "doctor", "snippet"];

const folder = new URL("commands/", import.meta.url);
const extension = extname(import.meta.url);
const files = readdirSync(folder).filter((file) => extname(file) === extension);
const found = files.map((file) => file.slice(0, -extension.length));
const names = [...new Set([...FIRST_IN_HELP, ...found])].filter((name) => found.includes(name));
const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")) as {
  version: string;
};

const program = new Command("foyer")
  .description("One sign-in for everything a team hosts.")
  .version(version)
  .showHelpAfterError("Add --help to see how to call it.")
  .addHelpText("after", () => {
    const manual = findManual();
    return `\nExample:\n  foyer demo${manual ? `\n\nThe manual starts at ${manual}` : ""}`;
  })
  .exitOverride();

// Loading only the command that was asked for keeps the start quick.
const asked = process.argv[2] ?? "";
for (const name of names.includes(asked) ? [asked] : names) {
  const module = (await import(new URL(name + extension, folder).href)) as CommandModule;
  module.define(program.command(name));
}

// `foyer audit | head` is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 1));

try {
  await useForwardProxy(process.env);
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    printToStderr(...describeError(error).split("\n"));
    process.exitCode = 1;
  }
}
