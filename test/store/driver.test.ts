import { cpSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/cleanup.ts";
import { startProcess } from "../support/command.ts";
import { freePort } from "../support/ports.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

test("the process outlives the garbage collection of SQLite's statements", async () => {
  const program = `
    import { sqliteDriver } from "${new URL("../../dist/store/sqlite-driver.js", import.meta.url)}";
    const database = new (sqliteDriver())(":memory:");
    for (let count = 0; count < 50_000; count++) globalThis.last = [database.prepare("select 1").columns(), {}];
  `;
  const running = startProcess(process.execPath, ["--max-semi-space-size=1", "--input-type=module", "--eval", program]);
  expect([await running.exit, running.stderr]).toEqual([0, ""]);
});

test("loading the driver prints no warning, and hides none of the program's own", async () => {
  const program = `
    import { sqliteDriver } from "${new URL("../../dist/store/sqlite-driver.js", import.meta.url)}";
    const { emitWarning } = process;
    new (sqliteDriver())(":memory:");
    process.emitWarning(\`Untouched: \${process.emitWarning === emitWarning}\`, "ExperimentalWarning");
  `;
  const running = startProcess(process.execPath, ["--input-type=module", "--eval", program]);
  expect([await running.exit, running.stderr.match(/\w*Warning: .*/g)]).toEqual([
    0,
    ["ExperimentalWarning: Untouched: true"],
  ]);
});

test("a platform with no driver is told how to get one", async () => {
  const folder = scratchFolder();
  for (const name of ["dist", "package.json"]) cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  rmSync(join(folder, "dist/prebuilds"), { recursive: true, force: true });
  mkdirSync(join(folder, "node_modules"));
  for (const name of readdirSync(join(ROOT, "node_modules")).filter((name) => name !== "@photostructure"))
    symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
  const config = {
    publicUrl: "http://localhost:4180",
    listen: `127.0.0.1:${await freePort()}`,
    secret: "a-secret-for-tests-that-is-long-enough-0123456789",
    providers: [{ id: "dev", type: "dev" }],
    allow: { domains: ["example.com"] },
    apps: [{ name: "app", upstream: "http://127.0.0.1:1" }],
  };
  writeFileSync(join(folder, "foyer.yaml"), JSON.stringify(config));
  const flags = process.versions.sqlite ? ["--no-experimental-sqlite"] : [];
  const running = startProcess(process.execPath, [...flags, "dist/cli/main.js", "serve"], { cwd: folder });
  expect(await running.exit).toBe(1);
  expect(running.stderr).toContain(
    `cannot be opened: there is no SQLite driver for Node ${process.versions.node} on ${process.platform}-${process.arch}`,
  );
  expect(running.stderr).toContain("Use Node 24, or 22.16 or later");
});
