// Checks that writes which share a SQLite transaction behave as if each had its own.
import { expect, test } from "vitest";
import { writeInGroup } from "../../src/store/group-commit.ts";
import { Store } from "../../src/store/store.ts";
import { later } from "../support/cleanup.ts";

async function openStore() {
  const store = await Store.open("sqlite::memory:", Date.now, "create");
  later(() => store.close());
  const keys = async (db = store.db) => (await db.selectFrom("shelf").select("key").execute()).map(({ key }) => key);
  return { store, keys };
}

const add = ({ db }, key) => db.insertInto("shelf").values({ key, value: "", hits: 0, expires_at: 0 }).execute();

test("writes of one turn commit in groups, in order, and none resolves before its commit", async () => {
  const { store, keys } = await openStore();
  const transactions = new Set();
  const committed = new Set();
  const write = async (_, at) => {
    const before = await writeInGroup(store, async (tx) => {
      transactions.add(tx);
      tx.committed(() => committed.add(at));
      const { length } = await keys(tx.db);
      await add(tx, `${at}`);
      return length;
    });
    return committed.has(at) && before;
  };
  expect(await Promise.all(Array.from({ length: 40 }, write))).toEqual([...Array(40).keys()]);
  expect(transactions.size).toBe(2);
});

test("a write that throws leaves nothing behind, and the rest of its group commits once", async () => {
  const { store, keys } = await openStore();
  const committed = [];
  const write = (key) =>
    writeInGroup(store, async (tx) => {
      await add(tx, key);
      tx.committed(() => committed.push(key));
      if (key === "b") throw new Error("b failed");
      return key;
    }).catch(({ message }) => message);
  expect(await Promise.all(["a", "b", "c"].map(write))).toEqual(["a", "b failed", "c"]);
  expect([await keys(), committed]).toEqual([
    ["a", "c"],
    ["a", "c"],
  ]);
});
