// Holds this version to all that 0.1.0 published. Unlike the snapshots beside it, `--update` cannot change that.
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../../scripts/project.js";
import { graphUrl } from "../../src/config/entra.ts";
import { jsonSchema } from "../../src/config/json-schema.ts";
import { REASONS } from "../../src/http/errors/index.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { startProcess } from "../support/command.ts";
import { answersTo } from "./answers.ts";
import { wrongCall } from "./program.ts";

const RELEASED = join(root, "test/fixtures/released-0.1.0");
const read = (name) => readFileSync(join(RELEASED, name), "utf8");
/** A listing's entries, each as its heading and then its indented lines. */
const entriesOf = (name) =>
  read(name)
    .trim()
    .split(/\n(?! )/)
    .map((entry) => entry.split("\n  "));
const missingFrom = (present, wanted) => wanted.filter((item) => !present.includes(item));

/** One line for each key, type, value and default that a schema accepts, and for each key that it requires. */
function factsOf(schema, path = "") {
  const { anyOf = [], oneOf = [], properties = {}, items, additionalProperties, required = [] } = schema;
  const kind = properties.type?.anyOf?.[0].const;
  const here = kind ? `${path}(${kind})` : path;
  const values = schema.enum ?? ("const" in schema ? [schema.const] : []);
  return [
    ...(values.length > 0 ? values.map((value) => `${here} = ${value}`) : [`${here}: ${schema.$ref ?? schema.type}`]),
    ...("default" in schema ? [`${here} defaults to ${JSON.stringify(schema.default)}`] : []),
    ...required.map((key) => `${here} requires ${key}`),
    ...[...anyOf, ...oneOf].flatMap((choice) => factsOf(choice, here)),
    ...Object.entries(properties).flatMap(([key, value]) => factsOf(value, `${here}.${key}`)),
    ...[items, additionalProperties].flatMap((inner) => (typeof inner === "object" ? factsOf(inner, `${here}[]`) : [])),
  ].filter((fact) => !fact.endsWith(": undefined"));
}

test("each configuration key keeps its types, values and default, and no further key is required", () => {
  const [released, current] = [factsOf(JSON.parse(read("schema.json"))), factsOf(jsonSchema())];
  const isDemand = (fact) => fact.includes(" requires ");
  expect(missingFrom(current, released).filter((fact) => !isDemand(fact))).toEqual([
    // This default follows from the issuer, since it was wrong for Microsoft's national clouds.
    '.providers[](entra).apiUrl defaults to "https://graph.microsoft.com"',
  ]);
  expect(graphUrl("https://login.microsoftonline.com/organizations/v2.0")).toBe("https://graph.microsoft.com");
  const isOfReleasedObject = (fact) => released.includes(fact.replace(/ requires .*/, ": object"));
  expect(missingFrom(released, current.filter(isDemand)).filter(isOfReleasedObject)).toEqual([]);
});

/** A value for each placeholder that 0.1.0 checked. Any other takes "1". */
const SAMPLES = {
  "<url>": "https://wiki.example.com",
  "<app=url>": "wiki=http://127.0.0.1:3000",
  "<method>": "POST",
  "<address>": "ada@example.com",
  "<addresses>": "ada@example.com",
  "<email>": "ada@example.com",
  "<duration>": "30d",
  "--ip <address>": "192.0.2.1",
  "--listen <address>": "127.0.0.1:4180",
};

/** Each way to write a command's argument or one of its flags, as a list of words. */
function spellingsOf(signature) {
  const [, names, value, choices] = /^((?:-[\w-]+,? ?)*)([<[]\S+)?(?: \((.*)\))?/.exec(signature);
  const values = choices?.split(", ") ?? [value && (SAMPLES[signature] ?? SAMPLES[value] ?? "1")];
  return names.split(",").flatMap((name) => values.map((word) => [name.trim(), word].filter(Boolean)));
}

/** A command with only what it demands, and with each spelling of each other argument and flag. */
function callsOf([usage, ...flags]) {
  const [command, ...args] = usage.replace("foyer ", "").split(/ (?=[<[])/);
  const needsRoles = ["users grant", "users revoke"].includes(command);
  const isDemanded = (part) => /^<| required$/.test(part) || (needsRoles && part.startsWith("--roles"));
  const parts = [...args, ...flags];
  const callWith = (part, words) =>
    parts.flatMap((one) => (one === part ? words : isDemanded(one) ? spellingsOf(one)[0] : []));
  const calls = parts.flatMap((part) => spellingsOf(part).map((words) => callWith(part, words)));
  return (parts.length > 0 ? [callWith(), ...calls] : []).map((words) => [...command.split(" "), ...words]);
}

test("each command takes each of its arguments and flags, and demands no further one", () => {
  const calls = entriesOf("commands.txt").flatMap(callsOf);
  expect(calls).toContainEqual(["users", "unbind", "1", "--force", "--provider", "1"]);
  expect(calls.filter(wrongCall).map((words) => `${words.join(" ")}: ${wrongCall(words).message}`)).toEqual([]);
});

test("each error code keeps its status", () => {
  const statuses = Object.entries(REASONS).map(([code, { status }]) => [code, status]);
  expect(Object.fromEntries(statuses)).toMatchObject(JSON.parse(read("error-codes.json")));
});

test("each route keeps its answers, with their headers and fields, and so do the proxy and the checks", async () => {
  const answers = await answersTo(read("routes.txt").trim().split("\n"));
  const changes = Object.entries(JSON.parse(read("answers.json"))).flatMap(([request, released]) => {
    const answer = answers[request];
    if (answer.outcome !== released.outcome) return `${request}: ${answer.outcome}, not ${released.outcome}`;
    const lost = (part) => missingFrom(answer[part].split(" "), released[part].split(" ").filter(Boolean));
    return [...lost("headers"), ...lost("fields")].map((name) => `${request}: no ${name}`);
  });
  expect(changes).toEqual([]);
});

/** Code that compiles only while each export can stand in for the released one. */
function typeChecks() {
  const modules = entriesOf("exports.txt").filter(([path]) => !path.endsWith(".json"));
  const checks = modules.flatMap(([path, ...names], at) => [
    `import type * as New${at} from "${path}";`,
    `import type * as Old${at} from "./types/${path.includes("/") ? path.replace("foyer-auth", "adapters") : "index"}.js";`,
    ...names.map((name) => {
      const [now, then] = [`New${at}`, `Old${at}`].map((module) => `${module}.${name.replace("type ", "")}`);
      if (!name.startsWith("type ")) return `fits<typeof ${now}, typeof ${then}>();`;
      const both = `fits<${then}, ${now}>(); fits<keyof ${then}, keyof ${now}>();`;
      // A configuration is only ever passed in, and its keys may take more than they did.
      return name === "type FoyerConfig" ? both : `${both} fits<${now}, ${then}>();`;
    }),
  ]);
  return ["declare function fits<From extends To, To>(): void;", ...checks].join("\n");
}

test("each export keeps its type, and a program that uses them all compiles and runs", async () => {
  const project = scratchFolder();
  const write = (name, content) => writeFileSync(join(project, name), content);
  for (const name of ["types", "program.ts"]) cpSync(join(RELEASED, name), join(project, name), { recursive: true });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(root, join(project, "node_modules/foyer-auth"));
  for (const name of ["@types", "express", "fastify", "hono", "zod"]) {
    symlinkSync(join(root, "node_modules", name), join(project, "node_modules", name));
  }
  const compilerOptions = { strict: true, skipLibCheck: true, module: "nodenext", types: ["node"], outDir: "out" };
  write("package.json", '{ "type": "module" }');
  write("tsconfig.json", JSON.stringify({ compilerOptions, files: ["program.ts", "checks.ts"] }));
  write("checks.ts", typeChecks());
  const run = async (script) => {
    const running = startProcess(process.execPath, [script], { cwd: project, env: { XDG_CONFIG_HOME: project } });
    return { code: await running.exit, output: running.stdout + running.stderr };
  };
  expect(await run(join(root, "node_modules/typescript/bin/tsc"))).toEqual({ code: 0, output: "" });
  expect(await run("out/program.js")).toEqual({ code: 0, output: "ok\n" });
});
