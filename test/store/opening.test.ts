/** Which commands may make or migrate a store. */

import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { SCHEMA_VERSION } from "../../src/store/migrations/index.ts";
import { SqliteConnection } from "../../src/store/sqlite-connection.ts";
import { runCommand } from "../support/command.ts";
import { startFoyer, writeConfig } from "../support/foyer.ts";
import { connect, startPostgres } from "../support/postgres.ts";
import { needing } from "../support/programs.ts";
import { openStore } from "./backends.ts";

const run = ({ folder }, line) => runCommand(line.split(" "), { cwd: folder });
const NO_STORE = { code: 1, stdout: "", stderr: expect.stringMatching(/There is no store .*nothing was done/) };

describe("where there is no store", () => {
  test.each(["incident", "users disable ada@example.com --in-advance", "tokens revoke 1", "sessions list", "audit"])(
    "foyer %s fails, and makes none",
    async (line) => {
      const setup = await writeConfig({ store: "sqlite:data/foyer.db" });
      expect(await run(setup, line)).toMatchObject(NO_STORE);
      expect(existsSync(join(setup.folder, "data"))).toBe(false);
    },
  );

  test("an empty file is no store either", async () => {
    const setup = await writeConfig({ store: "sqlite:foyer.db" }, { "foyer.db": "" });
    expect(await run(setup, "incident")).toMatchObject(NO_STORE);
    expect(readFileSync(join(setup.folder, "foyer.db"), "utf8")).toBe("");
  });

  test.each(["tokens create deploy", "users invite ada@example.com"])(
    "foyer %s makes one and says so",
    async (line) => {
      const setup = await writeConfig({
        store: "sqlite:foyer.db",
        publicUrl: "http://localhost:8080",
        allow: { invited: true },
      });
      expect(await run(setup, line)).toMatchObject({ code: 0, stderr: expect.stringContaining("Created a new") });
      expect((await run(setup, line)).stderr).not.toContain("Created a new");
    },
  );

  test("a start makes one and says so, once", async () => {
    const foyer = await startFoyer();
    await foyer.restart();
    expect(foyer.logs.filter(({ msg }) => msg === "created a new, empty store")).toHaveLength(1);
  });
});

test("doctor and explain read a SQLite store with an older schema, and leave it byte for byte", async () => {
  const setup = await writeConfig({ store: "sqlite:data/foyer.db" });
  const [folder, file] = [join(setup.folder, "data"), join(setup.folder, "data/foyer.db")];
  mkdirSync(folder);
  copyFileSync(new URL("../fixtures/format-1/foyer.db", import.meta.url), file);
  const database = new SqliteConnection(file);
  database.exec(`insert into users (id, email, invited, groups, roles, created_at, disabled_at)
    values ('leaver', 'leaver@example.com', 1, '[]', '[]', 0, 1)`);
  database.close();
  const before = readFileSync(file);
  const pending = `A migration is pending: the store has schema version 4, and this release uses ${SCHEMA_VERSION}.`;

  expect((await run(setup, "doctor")).stdout).toContain(pending);
  expect(await run(setup, "explain / --email leaver@example.com --json")).toMatchObject({
    json: { allowed: false, reason: "account_disabled" },
    stderr: expect.stringContaining(pending),
  });
  expect([readdirSync(folder), readFileSync(file).equals(before)]).toEqual([["foyer.db"], true]);
});

test("on PostgreSQL, incident, doctor and explain neither make nor migrate", needing("initdb"), async () => {
  const { url } = await startPostgres();
  const [setup, admin] = [await writeConfig({ store: url }), await connect(url)];
  expect(await run(setup, "incident")).toMatchObject(NO_STORE);
  expect((await run(setup, "doctor")).stdout).toContain("does not exist yet");
  expect((await run(setup, "explain / --email ada@example.com")).stdout).toMatch(/^Allowed/);
  expect((await admin.query("select 1 from pg_tables where schemaname = 'public'")).rowCount).toBe(0);

  await openStore(url);
  await admin.query("update foyer_state set value = 3 where name = 'version'");
  expect((await run(setup, "doctor")).stdout).toContain("A migration is pending: the store has schema version 3");
  expect(await run(setup, "explain / --email ada@example.com")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/A migration is pending.*Start Foyer/),
  });
  expect((await admin.query("select value::int from foyer_state where name = 'version'")).rows).toEqual([{ value: 3 }]);
});
