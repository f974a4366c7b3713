// Commits the small writes of one turn of the event loop in one SQLite transaction, so that they share a wait for the disk.
import type { Store, Tx } from "./store.ts";

/** SQLite blocks the event loop, so this bounds how long a group keeps other requests waiting. */
const MAX_GROUP_SIZE = 32;

interface Write {
  work(tx: Tx): Promise<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** The group of each store that still takes writes. */
const openGroups = new WeakMap<Store, Write[]>();

/**
 * As `Store.write`: it resolves only after the commit, and `work` sees what the writes before it did. On PostgreSQL each
 * write has its own transaction, since the server shares waits for the disk by itself and a group's row locks could deadlock.
 */
export function writeInGroup<T>(store: Store, work: (tx: Tx) => Promise<T>): Promise<T> {
  if (store.dialect !== "sqlite") return store.write(work);
  return new Promise((resolve, reject) => {
    const group = openGroups.get(store) ?? startGroup(store);
    if (group.push({ work, resolve, reject }) === MAX_GROUP_SIZE) openGroups.delete(store);
  });
}

function startGroup(store: Store): Write[] {
  const group: Write[] = [];
  openGroups.set(store, group);
  setImmediate(() => {
    if (openGroups.get(store) === group) openGroups.delete(store);
    void commit(store, group);
  });
  return group;
}

/** A write that throws rolls its group back. Each is then run alone, so that it fails by itself. */
async function commit(store: Store, group: readonly Write[]): Promise<void> {
  const results: unknown[] = [];
  let isUnfinished = false;
  try {
    await store.write(async (tx) => {
      isUnfinished = true;
      for (const [at, { work }] of group.entries()) results[at] = await work(tx);
      isUnfinished = false;
    });
    for (const [at, { resolve }] of group.entries()) resolve(results[at]);
  } catch (error) {
    for (const { work, resolve, reject } of group) {
      if (isUnfinished && group.length > 1) store.write(work).then(resolve, reject);
      else reject(error);
    }
  }
}
