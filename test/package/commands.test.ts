import { expect, test } from "vitest";
import { runCommand } from "../support/command.ts";
import { callsIn, commandsUnder, idleProgram, wrongCall } from "./program.ts";

const program = idleProgram();
const nameOf = (command) => (command.parent ? `${nameOf(command.parent)} ${command.name()}` : command.name());
const commands = commandsUnder(program).map((command) => [nameOf(command), command]);
const choicesOf = ({ argChoices }) => (argChoices ? ` (${argChoices.join(", ")})` : "");

function signatureOf([name, command]) {
  const args = command.registeredArguments.map((argument) => {
    const label = argument.name() + (argument.variadic ? "..." : "");
    return (argument.required ? `<${label}>` : `[${label}]`) + choicesOf(argument);
  });
  const flags = command.options.map(
    (flag) => `  ${flag.flags}${choicesOf(flag)}${flag.mandatory ? " required" : ""}\n`,
  );
  return `${[name, ...args].join(" ")}\n${flags.sort().join("")}`;
}

// People's scripts depend on every line. `npm test -- test/package --update` records an addition.
test("the commands, their arguments and their flags are the published ones", async () => {
  await expect(commands.map(signatureOf).sort().join("")).toMatchFileSnapshot("commands.txt");
});

test("the built program offers each command", async () => {
  const { stdout } = await runCommand(["--help"]);
  const listed = stdout.slice(stdout.indexOf("Commands:"), stdout.indexOf("Example:")).match(/(?<=^ {2})[\w-]+/gm);
  expect(listed.sort()).toEqual([...program.commands.map((command) => command.name()), "help"].sort());
});

test.each(commands)("%s --help has an example that is a right call", (name, command) => {
  let help = "";
  const writeOut = (text) => {
    help += text;
  };
  command.configureOutput({ writeOut }).outputHelp();
  const examples = callsIn(help.split(/^Examples?:$/m)[1] ?? "");
  expect(examples.map((args) => `foyer ${args.join(" ")}`)).toContainEqual(expect.stringContaining(name));
  expect(examples.flatMap((args) => wrongCall(args)?.message ?? [])).toEqual([]);
});
