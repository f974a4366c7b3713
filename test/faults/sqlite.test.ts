import { execFileSync } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { SqliteConnection } from "../../src/store/sqlite-connection.ts";
import { openStore, times } from "../store/backends.ts";
import { later, scratchFolder } from "../support/cleanup.ts";
import { FOYER, runCommand, startProcess } from "../support/command.ts";
import { startFoyer, writeConfig } from "../support/foyer.ts";
import { needing } from "../support/programs.ts";
import { DEV, revoke, signInAsDeveloper, startLoad, statusOf } from "./load.ts";

test("a locked file holds up writes only: they wait, and are refused if it stays locked", async () => {
  const foyer = await startFoyer();
  const [ada, bob] = [await foyer.signIn("ada@example.com"), await foyer.signIn("bob@example.com")];
  const intruder = new SqliteConnection(join(foyer.folder, "data/foyer.db"));
  later(() => void intruder.close());
  intruder.exec("begin immediate");
  await foyer.restart();
  const load = startLoad(() => statusOf(bob));
  expect(await revoke(ada)).toBe(503);
  expect([await statusOf(ada), await statusOf(ada, "/_foyer/readyz")]).toEqual([200, 200]);

  const waiting = revoke(ada);
  await load.more(6);
  intruder.exec("rollback");
  expect([await waiting, await statusOf(ada), await load.stop()]).toEqual([200, 401, [200]]);
});

describe("a full disk", needing("prlimit"), () => {
  test("refuses writes and loses none, serves sessions, and is recovered from with no restart", async () => {
    const setup = await writeConfig(DEV);
    const log = join(setup.folder, "log");
    const command = ["-c", 'exec "$@" > log', "sh", process.execPath, FOYER, "serve"];
    const { child } = startProcess("sh", command, { cwd: setup.folder });
    const limitFiles = (bytes) => execFileSync("prlimit", [`--pid=${child.pid}`, `--fsize=${bytes}:`]);
    await expect.poll(() => statusOf(setup.agent(), "/_foyer/readyz"), { timeout: 40_000 }).toBe(200);
    const admitted = [];
    const load = startLoad(async (run) => {
      const agent = setup.agent();
      const { status } = await signInAsDeveloper(agent, `u${run}@example.com`);
      if (agent.cookies().has("foyer_session")) admitted.push(agent);
      return status;
    });
    await load.more(5);

    limitFiles(1);
    await expect.poll(() => load.outcomes).toContain(503);
    expect([await revoke(admitted[0]), await statusOf(admitted[0]), await statusOf(admitted[1])]).toEqual([
      503, 200, 200,
    ]);
    const logged = statSync(log).size;

    limitFiles("unlimited");
    expect([await revoke(admitted[0]), await statusOf(admitted[0])]).toEqual([200, 401]);
    await load.more(5);
    expect(await load.stop()).toEqual([200, 503]);
    expect(statSync(log).size).toBeGreaterThan(logged);
    const { db } = await openStore(`sqlite:${join(setup.folder, "data/foyer.db")}`);
    expect(await db.selectFrom("sessions").select("id").execute()).toHaveLength(admitted.length - 1);
  });
});

test("processes that start together on a new file all open it, and it is private", async () => {
  const { file, folder } = await writeConfig();
  const runs = await times(4, (at) => runCommand(["tokens", "create", `job${at}`, "--config", file]));
  expect(
    runs.map(({ code }) => code),
    runs.map(({ stderr }) => stderr).join(),
  ).toEqual([0, 0, 0, 0]);
  expect(statSync(join(folder, "data/foyer.db")).mode & 0o077).toBe(0);
});

test.each(["delete", "wal", "wal, crashed"])("a newer store (journal: %s) is left byte for byte", async (state) => {
  const [scratch, folder] = [scratchFolder(), scratchFolder()];
  writeFileSync(join(scratch, "foyer.db"), "");
  const newer = new SqliteConnection(join(scratch, "foyer.db"));
  later(() => void newer.close());
  newer.exec(`pragma journal_mode = ${state.split(",")[0]}`);
  newer.exec("create table store.foyer_state (name, value); insert into foyer_state values ('version', 999)");
  if (state !== "wal, crashed") newer.close();
  for (const name of readdirSync(scratch)) copyFileSync(join(scratch, name), join(folder, name));
  // The -shm file is shared memory, which every reader rebuilds.
  const contents = () =>
    readdirSync(folder).map((name) => name.endsWith("-shm") || readFileSync(join(folder, name), "hex"));
  const before = contents();
  await expect(openStore(`sqlite:${join(folder, "foyer.db")}`)).rejects.toThrow("newer Foyer");
  expect(contents()).toEqual(before);
});

test("a file that is no database is refused, and left alone", async () => {
  const file = join(scratchFolder(), "notes.txt");
  writeFileSync(file, "Some notes that are not a database.");
  await expect(openStore(`sqlite:${file}`)).rejects.toThrow(/notes.txt.*not a database. Check the path/);
  expect(readFileSync(file, "utf8")).toBe("Some notes that are not a database.");
});
