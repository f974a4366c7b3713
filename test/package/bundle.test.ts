// Tests the bundled command: its licences, and the loader that runs it from saved bytecode.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { licenceNotices } from "../../scripts/bundle/licences.js";
import { installedVersion } from "../../scripts/project.js";
import { later } from "../support/cleanup.ts";
import { FOYER, startProcess } from "../support/command.ts";

const BUNDLE = dirname(FOYER);
const read = (name) => readFileSync(join(BUNDLE, name), "utf8");
const chunks = () => readdirSync(BUNDLE).filter((name) => name.endsWith(".cjs"));

function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), "foyer-bundle-"));
  later(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

test("the command that the tests run is the bundle, with the bytecode of a start", () => {
  expect(read("main.js")).toContain("./loader.cjs");
  expect(existsSync(join(BUNDLE, "serve.cjs.bytecode"))).toBe(true);
});

test("the package carries the licence of everything that is bundled", () => {
  // The bundler heads each module with its path.
  const paths = chunks().flatMap((name) => read(name).match(/(?<=^\/\/ \S*node_modules\/)(@[^/]+\/)?[^/]+/gm) ?? []);
  const notices = read("LICENSES.txt");
  expect(paths).toEqual(expect.arrayContaining(["zod", "pino", "@clack/prompts"]));
  for (const name of new Set(paths)) expect(notices).toContain(`\n${name}@`);
  const licence = readFileSync(new URL("../../node_modules/zod/LICENSE", import.meta.url), "utf8").trim();
  expect(notices).toContain(`zod@${installedVersion("zod")}\n\n${licence}`);
});

test("a package without a licence file stops the build", () => {
  const folder = folderWith({ "node_modules/@a/b/package.json": '{ "name": "@a/b", "version": "1.0.0" }' });
  expect(() => licenceNotices([join(folder, "node_modules/@a/b/lib/index.js")])).toThrow("@a/b has no licence file");
});

describe("the loader", () => {
  const SOURCE = 'exports.answer = () => "deny!";';

  /** Each run has a process of its own, because V8 remembers what a process has compiled. */
  async function run(folder, { before = "", after = "" } = {}) {
    const script = `
      const vm = require("node:vm");
      let usedBytecode;
      vm.Script = class extends vm.Script {
        constructor(...args) {
          super(...args);
          usedBytecode = this.cachedDataRejected === false;
        }
      };
      ${before}
      const loader = new (require(${JSON.stringify(join(BUNDLE, "loader.cjs"))}).BundleLoader)(process.cwd());
      console.log(JSON.stringify({ answer: loader.require("./a.cjs").answer(), usedBytecode }));
      ${after}`;
    const running = startProcess(process.execPath, ["-e", script], { cwd: folder });
    expect([await running.exit, running.stderr]).toEqual([0, ""]);
    return JSON.parse(running.stdout);
  }

  async function withBytecode() {
    const folder = folderWith({ "a.cjs": SOURCE });
    await run(folder, { after: "loader.saveBytecode()" });
    return folder;
  }

  test("uses saved bytecode on the Node that made it, and on no other", async () => {
    const folder = await withBytecode();
    expect(await run(folder)).toEqual({ answer: "deny!", usedBytecode: true });
    const before = 'Object.defineProperty(process, "version", { value: "v99.0.0" });';
    expect(await run(folder, { before })).toEqual({ answer: "deny!", usedBytecode: false });
  });

  test("runs a source that has changed, even to one of the same length", async () => {
    const folder = await withBytecode();
    writeFileSync(join(folder, "a.cjs"), SOURCE.replace("deny!", "other"));
    expect(await run(folder)).toEqual({ answer: "other", usedBytecode: false });
  });

  test.each([
    ["changed", (saved) => saved.replace("deny!", "allow")],
    ["cut short", (saved) => saved.slice(0, 2)],
  ])("ignores bytecode that was %s", async (_, damage) => {
    const folder = await withBytecode();
    const file = join(folder, "a.cjs.bytecode");
    writeFileSync(file, damage(readFileSync(file, "latin1")), "latin1");
    expect(await run(folder)).toEqual({ answer: "deny!", usedBytecode: false });
  });

  test("gives stack traces the chunk's file and line", async () => {
    const folder = folderWith({ "a.cjs": "\nexports.answer = function named() { return new Error().stack; };" });
    expect((await run(folder)).answer).toMatch(/named .*a\.cjs:2:\d+/);
  });
});
