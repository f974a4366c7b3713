import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../../scripts/project.js";
import { callsIn, idleProgram, wrongCall } from "../package/program.ts";
import { blocksIn, CHECKED, PAGES } from "./pages.ts";

const { scripts } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const blocks = blocksIn(CHECKED.shell);
const spans = PAGES.flatMap((page) => page.find(/`([^`]+)`/g)).map(({ place, match }) => ({
  place,
  code: match[1].replace(/\s+/g, " "),
}));

const callsOf = ({ place, code }) => callsIn(code).map((args) => ({ place, args, line: args.join(" ") }));

test.each(blocks.flatMap(callsOf))("$place: foyer $line is a right call", ({ args }) => {
  expect(wrongCall(args)?.message).toBeUndefined();
});

/** Prose leaves arguments out and puts placeholders in, so only its commands and flags are looked up. */
function unknownWords(program, args) {
  let command = program;
  return args.filter((word) => {
    const flag = /^\[?(--[\w-]+)/.exec(word)?.[1];
    const byDefault = command.commands.find((one) => one.name() === command._defaultCommandName);
    if (flag) return flag !== "--help" && !(byDefault ?? command).options.some(({ long }) => long === flag);
    if (command.commands.length === 0 || !/^[a-z-]+$/.test(word)) return false;
    const inner = command.commands.find((one) => one.name() === word);
    command = inner ?? command;
    return !inner;
  });
}

test("the commands and flags that the prose names exist", () => {
  const program = idleProgram();
  const faults = (call) => unknownWords(program, call.args).map((word) => `${call.place}: ${word} in ${call.line}`);
  expect(spans.flatMap(callsOf).flatMap(faults)).toEqual([]);
  expect(unknownWords(program, ["tokens", "mint", "create", "--apps", "wiki", "--ap"])).toEqual(["mint", "--ap"]);
});

test("every npm script that is named exists", () => {
  const named = [...blocks, ...spans].flatMap(({ place, code }) =>
    [...code.matchAll(/\bnpm (?:run (?:-\S+ )*([\w:-]+)|(start|test)\b)/g)].map(([, run, own]) => [place, run ?? own]),
  );
  expect(named.filter(([, name]) => !Object.hasOwn(scripts, name))).toEqual([]);
});

test("calls are found wherever a shell would make them", () => {
  const script = `foyer serve \\\n  --workers 2 # foyer no\ncurl -H "A: $(foyer token)" x\nA=b npx foyer explain 'a b' > foyer.txt`;
  expect(callsIn(script)).toEqual([["serve", "--workers", "2"], ["token"], ["explain", "a b"]]);
  expect(wrongCall(["serve", "--worker", "2"]).code).toBe("commander.unknownOption");
});
