// Tests what the connection does so that every SQLite driver behaves alike.
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "kysely";
import { expect, test } from "vitest";
import { SqliteConnection } from "../../src/store/sqlite-connection.ts";
import { later, scratchFolder } from "../support/cleanup.ts";
import { addUser, openStore, userIds } from "./backends.ts";

function connect(location) {
  const connection = new SqliteConnection(location);
  later(() => connection.close());
  return connection;
}

test("a closed store is one file, which holds every write", async () => {
  const folder = scratchFolder();
  const store = await openStore(`sqlite:${join(folder, "foyer.db")}`);
  await store.write((tx) => addUser(tx, "ada"));
  await store.close();
  expect(readdirSync(folder).filter((name) => name !== "foyer.db-seen")).toEqual(["foyer.db"]);
  expect(await userIds(await openStore(`sqlite:${join(folder, "foyer.db")}`))).toEqual(["ada"]);
});

test("closing in a transaction undoes it, and gives up the lock", () => {
  const file = join(scratchFolder(), "foyer.db");
  writeFileSync(file, "");
  const first = connect(file);
  first.exec("create table store.notes (text); begin immediate");
  first.prepare("insert into notes values (1)").run([]);
  first.close();
  expect(connect(file).prepare("delete from notes returning text").all([])).toEqual([]);
});

test("a missing file is not made", () => {
  const file = join(scratchFolder(), "foyer.db");
  expect(() => connect(file)).toThrow(/^ENOENT/);
  expect(existsSync(file)).toBe(false);
});

test("a statement that names no database reaches the store", () => {
  const [connection, copy] = [connect(":memory:"), join(scratchFolder(), "copy.db")];
  connection.prepare("create table notes (text)").run([]);
  connection.prepare("vacuum into ?").run([copy]);
  expect(connect(copy).prepare("select name from sqlite_master").all([])).toEqual([{ name: "notes" }]);
});

test("a table cannot be made outside the store", () => {
  expect(() => connect(":memory:").exec("create table notes (text)")).toThrow("database or disk is full");
});

test("an object in the place of a value is refused, and moves no other value", () => {
  const statement = connect(":memory:").prepare("select ? as owner, ? as token");
  expect(() => statement.all([{}, "ada"])).toThrow("a value of type object cannot be stored");
  expect(statement.all([undefined, "ada"])).toStrictEqual([{ owner: null, token: "ada" }]);
});

test("texts that an older format stored unescaped stay whole and distinct", async () => {
  const location = `sqlite:${join(scratchFolder(), "foyer.db")}`;
  const texts = ["ada", "ada\0x", "ada\uffff0x", "ada\uffff10x", "\uffff", "\uffff1"];
  const unescaped = (text) => sql`cast(unhex(${Buffer.from(text).toString("hex")}) as text)`;
  const old = await openStore(location);
  for (const text of texts) await addUser(old, unescaped(text));
  const row = { at: Date.now(), event: "sign_in", outcome: "refused", email: unescaped("ada\0x"), count: 1 };
  await old.db.insertInto("audit").values(row).execute();
  await old.db.updateTable("foyer_state").set({ value: 7 }).where("name", "=", "version").execute();
  await old.close();

  const store = await openStore(location);
  expect((await userIds(store)).sort()).toEqual(texts.toSorted());
  const streamed = [];
  for await (const { email } of store.db.selectFrom("audit").select("email").stream()) streamed.push(email);
  expect(streamed).toEqual(["ada\0x"]);
  await expect(store.db.updateTable("audit").set({ email: "bob" }).execute()).rejects.toThrow("append-only");
});
