// Loads the subcommand that was asked for, runs it and sets the exit code.
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { describeError } from "../http/runtime.ts";
import { useForwardProxy } from "./forward-proxy.ts";
import { printToStderr } from "./output.ts";
import { findManual } from "./package-files.ts";

interface CommandModule {
  define(command: Command): void;
}

/** Each file in commands/, in the order of the help. */
const COMMANDS = new Map<string, () => Promise<CommandModule>>([
  ["demo", () => import("./commands/demo.ts")],
  ["init", () => import("./commands/init.ts")],
  ["serve", () => import("./commands/serve.ts")],
  ["check", () => import("./commands/check.ts")],
  ["explain", () => import("./commands/explain.ts")],
  ["doctor", () => import("./commands/doctor.ts")],
  ["snippet", () => import("./commands/snippet.ts")],
  ["audit", () => import("./commands/audit.ts")],
  ["backup", () => import("./commands/backup.ts")],
  ["copy-store", () => import("./commands/copy-store.ts")],
  ["git-credential", () => import("./commands/git-credential.ts")],
  ["hash-password", () => import("./commands/hash-password.ts")],
  ["incident", () => import("./commands/incident.ts")],
  ["keys", () => import("./commands/keys.ts")],
  ["login", () => import("./commands/login.ts")],
  ["logout", () => import("./commands/logout.ts")],
  ["mock-idp", () => import("./commands/mock-idp.ts")],
  ["requests", () => import("./commands/requests.ts")],
  ["sessions", () => import("./commands/sessions.ts")],
  ["token", () => import("./commands/token.ts")],
  ["tokens", () => import("./commands/tokens.ts")],
  ["users", () => import("./commands/users.ts")],
  ["whoami", () => import("./commands/whoami.ts")],
]);

export async function runProgram(): Promise<void> {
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

  const asked = process.argv[2] ?? "";
  const isVersion = asked === "--version" || asked === "-V";
  // Loading only the command that was asked for keeps the start quick. The help and the hint for a typo need them all.
  for (const [name, load] of isVersion ? [] : COMMANDS) {
    if (name === asked || !COMMANDS.has(asked)) (await load()).define(program.command(name));
  }

  // `foyer audit | head` is no failure.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 1));

  try {
    if (!isVersion) await useForwardProxy(process.env);
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
    } else {
      printToStderr(...describeError(error).split("\n"));
      process.exitCode = 1;
    }
  }
}
