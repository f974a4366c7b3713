import { readdirSync } from "node:fs";
import { Command } from "commander";

const folder = new URL("../../src/cli/commands/", import.meta.url);
const modules = await Promise.all(
  readdirSync(folder).map(async (file) => [file.replace(/\.ts$/, ""), await import(new URL(file, folder).href)]),
);

/** The real commands, which parse their arguments and then do nothing. */
export function idleProgram() {
  const silent = { writeOut() {}, writeErr() {} };
  const program = new Command("foyer").version("0").exitOverride().configureOutput(silent);
  for (const [name, { define }] of modules) define(program.command(name));
  for (const command of commandsUnder(program)) if (command.commands.length === 0) command.action(() => {});
  return program;
}

export function commandsUnder(parent) {
  return parent.commands.flatMap((command) => [command, ...commandsUnder(command)]);
}

/** The arguments of each call of `foyer` in a shell script. */
export function callsIn(script) {
  const lines = script.replaceAll("\\\n", " ").replace(/(^|\s)#.*/g, "");
  const start =
    /(?:^|[|;&(]|\$ |\bnpx |\bsudo (?:-u \S+ )?|\b[A-Z_]+=\S+ )[ \t]*(?:foyer|node \S*dist\/cli\/main\.js) /gm;
  return [...lines.matchAll(start)].map(({ 0: found, index }) => {
    const [call] = /^(?:"[^"]*"|'[^']*'|\$\([^)]*\)|[^|;&<>)\n])*/.exec(lines.slice(index + found.length));
    const words = call.match(/(?:"[^"]*"|'[^']*'|\$\([^)]*\)|\S)+/g) ?? [];
    return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
  });
}

/** Commander's error for a wrong call, or undefined for a right one. */
export function wrongCall(args) {
  try {
    idleProgram().parse(args, { from: "user" });
  } catch (error) {
    if (error.exitCode !== 0) return error;
  }
}
