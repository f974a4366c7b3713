import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { StoreFault } from "../../src/store/fault.ts";
import { EVERYONE } from "../../src/store/feed.ts";
import { LastSeen } from "../../src/store/last-seen.ts";
import { lockUser } from "../../src/store/store.ts";
import { later } from "../support/cleanup.ts";
import { needing } from "../support/programs.ts";
import { addUser, gate, heardBy, openStore, sqlBackends, times, userIds } from "./backends.ts";

for (const { name, needs, create } of sqlBackends()) {
  describe(name, needing(...needs), () => {
    /** Two processes' views of one new store. */
    async function pair() {
      const location = await create();
      return [await openStore(location), await openStore(location)];
    }
    const change = (store, ...owners) => store.write(async (tx) => owners.map(tx.changed));

    test("stores that open together migrate once", async () => {
      const location = await create();
      const stores = await times(6, () => openStore(location));
      await Promise.all(stores.map((store, at) => store.write((tx) => addUser(tx, `u${at}`))));
      expect(await userIds(stores[0])).toHaveLength(6);
    });

    test("a store from a newer release is refused, and keeps its version", async () => {
      const location = await create();
      const { db } = await openStore(location);
      await db.updateTable("foyer_state").set({ value: 999 }).where("name", "=", "version").execute();
      await expect(openStore(location)).rejects.toThrow(/newer Foyer \(schema version 999.*Upgrade/);
      expect(await db.selectFrom("foyer_state").selectAll().execute()).toContainEqual({ name: "version", value: 999 });
    });

    test("a migration that fails leaves nothing behind", async () => {
      const location = await create();
      const { db } = await openStore(location);
      for (const table of ["foyer_state", "changes"]) await db.schema.dropTable(table).execute();
      await expect(openStore(location)).rejects.toThrow(/already exists.*give Foyer one of its own/);
      expect((await db.introspection.getTables()).map((table) => table.name)).not.toContain("foyer_state");
    });

    test("a write that throws leaves no row, no change and no action", async () => {
      const [store, other] = await pair();
      const heard = [heardBy(store), heardBy(other)];
      const action = vi.fn();
      const writing = store.write(async (tx) => {
        await addUser(tx, "ada");
        tx.changed("ada");
        tx.committed(action);
        throw new Error("halfway");
      });
      await expect(writing).rejects.toThrow("halfway");
      await other.feed.catchUp();
      expect([await userIds(store), heard.flat(), action.mock.calls]).toEqual([[], [], []]);
    });

    test("of writers that each add a row unless it exists, one does", async () => {
      const stores = await pair();
      const added = await times(12, (at) =>
        stores[at % 2].write(async (tx) => (await userIds(tx)).length === 0 && Boolean(await addUser(tx, "ada"))),
      );
      expect(added.filter(Boolean)).toHaveLength(1);
    });

    test("no update is lost under a person's lock", async () => {
      const stores = await pair();
      await stores[0].write((tx) => addUser(tx, "ada", { signed_in_at: 0 }));
      const read = async ({ db }) => (await db.selectFrom("users").selectAll().executeTakeFirst()).signed_in_at;
      await times(20, (at) =>
        stores[at % 2].write(async (tx) => {
          await lockUser(tx, "ada");
          await tx.db
            .updateTable("users")
            .set({ signed_in_at: (await read(tx)) + 1 })
            .execute();
        }),
      );
      expect(await read(stores[1])).toBe(20);
    });

    test("a person's rows go with them, and times and sums are numbers", async () => {
      const store = await openStore(await create());
      const at = 2 ** 52;
      const session = { id: "s", user_id: "ada", method: "m", secret_id: "k", verified_at: at, last_seen_at: at };
      await store.write(async (tx) => {
        await addUser(tx, "ada");
        await tx.db
          .insertInto("sessions")
          .values({ ...session, created_at: at })
          .execute();
      });
      const totals = store.db
        .selectFrom("sessions")
        .select(({ fn }) => [fn.countAll().as("n"), fn.sum("created_at").as("sum")]);
      const seen = new LastSeen(store, "sessions");
      seen.note("s", 5);
      await seen.flush();
      expect(await store.db.selectFrom("sessions").selectAll().execute()).toMatchObject([session]);
      expect(await totals.execute()).toEqual([{ n: 1, sum: at }]);
      await store.write(({ db }) => db.deleteFrom("users").execute());
      expect(await totals.execute()).toEqual([{ n: 0, sum: null }]);
    });

    test("any text comes back as it was written, and matches only itself", async () => {
      const store = await openStore(await create());
      const unit = fc.constantFrom("\0", "\uffff", "\ufffd", "0", "1", "'", "\\", "é", "😀");
      const texts = [...new Set(["\0", "\uffff0", ...fc.sample(fc.string({ unit, maxLength: 4 }), 150)])];
      await store.write(async (tx) => {
        for (const text of texts) await addUser(tx, text);
      });
      for (const id of texts) {
        expect(await store.db.selectFrom("users").select("id").where("id", "=", id).execute()).toEqual([{ id }]);
      }
    });

    test("a change is heard by its writer at once, and by others at their next read", async () => {
      const [store, other] = await pair();
      const [own, theirs] = [heardBy(store), heardBy(other)];
      await change(store, "ada", "bob");
      expect(own).toEqual(["ada", "bob"]);
      await other.feed.catchUp();
      await other.feed.catchUp();
      expect(theirs.sort()).toEqual(["ada", "bob"]);
    });

    test("a reader misses none of many changes that commit out of order", async () => {
      const [store, reader] = await pair();
      const heard = heardBy(reader);
      let isWriting = true;
      const writing = times(60, (at) =>
        store.write(async (tx) => {
          tx.changed(`u${at}`);
          for (let step = 0; step < (60 - at) % 7; step++) await userIds(tx);
        }),
      ).finally(() => {
        isWriting = false;
      });
      while (isWriting) await reader.feed.catchUp();
      await writing;
      await reader.feed.catchUp();
      expect(heard.sort()).toEqual((await times(60, (at) => `u${at}`)).sort());
    });

    test("a reader that has fallen behind forgets everything, and the feed stays small", async () => {
      const [store, reader] = await pair();
      const heard = heardBy(reader);
      for (const round of "abc") await change(store, ...(await times(400, (at) => round + at)));
      await reader.feed.catchUp();
      expect(heard).toEqual([EVERYONE]);
      expect(await store.db.selectFrom("changes").selectAll().execute()).toHaveLength(1000);
    });

    test("a write that concerns more people than a statement can name is one change, for everyone", async () => {
      const [store, reader] = await pair();
      const heard = heardBy(reader);
      await store.write(async (tx) => {
        for (let at = 0; at < 25_000; at++) tx.changed(`u${at}`);
      });
      await reader.feed.catchUp();
      expect(heard).toEqual([EVERYONE]);
    });

    test("a cache is believed for 0.9 s from the start of a read, however long that took", async () => {
      const store = await openStore(await create());
      const start = Math.ceil(performance.now());
      const now = vi.spyOn(performance, "now").mockReturnValue(start);
      later(() => now.mockRestore());
      const reading = store.feed.catchUp();
      now.mockReturnValue(start + 899);
      await reading;
      expect(store.feed.isCurrent).toBe(true);
      now.mockReturnValue(start + 900);
      expect(store.feed.isCurrent).toBe(false);
    });

    test("a reader notices a restored store that has given out its numbers again", async () => {
      const [store, reader] = await pair();
      await change(store, "before");
      await reader.feed.catchUp();
      const heard = heardBy(reader);
      await store.db.deleteFrom("changes").where("seq", ">", 0).execute();
      await store.db.updateTable("foyer_state").set({ value: 0 }).where("name", "=", "last_change").execute();
      await change(store, "after");
      await reader.feed.catchUp();
      expect(heard).toEqual([EVERYONE]);
    });

    test("the feed is read while every other connection is taken", async () => {
      const [store, other] = await pair();
      const heard = heardBy(store);
      await change(other, "ada");
      const done = gate();
      const busy = times(12, () => store.db.connection().execute(() => done));
      await store.feed.catchUp().finally(done.open);
      await busy;
      expect(heard).toEqual(["ada"]);
    });

    test("a closed store fails with a fault, and its cache is soon not believed", async () => {
      const store = await openStore(await create());
      await store.close();
      await expect(change(store, "ada")).rejects.toBeInstanceOf(StoreFault);
      await expect.poll(() => store.feed.isCurrent).toBe(false);
      await expect(store.feed.ensureCurrent()).rejects.toBeInstanceOf(StoreFault);
    });
  });
}
