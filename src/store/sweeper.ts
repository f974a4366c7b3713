// Paces the deletion of expired rows, so that a clock that is wrong for a while destroys nothing.
import type { KyselyPlugin, QueryId, TableNode } from "kysely";
import type { Clock, Logger } from "../http/runtime.ts";
import { readState, writeState } from "./state.ts";
import type { Store } from "./store.ts";

const HOUR_MS = 3600_000;
/** A row stays this long after it has expired. It grants no access meanwhile, because expiry is checked on use. */
const LAG_MS = HOUR_MS;
/** After downtime or a jump of the clock, deletion catches up at this multiple of the time that really passes. */
const CATCH_UP_RATE = 2;
const WARN_BEHIND_MS = 24 * HOUR_MS;

export class Sweeper {
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #log: Logger;
  readonly #startedAt: number;
  /** Each process counts from the point that it first found, so that many together are no faster than one. */
  #origin: { sweptTo: number; monotonic: number } | undefined;
  #isBehind = false;

  constructor(store: Store, clock: Clock, log: Logger) {
    this.#store = store;
    this.#clock = clock;
    this.#log = log;
    this.#startedAt = clock();
  }

  /** Runs `work` on a view of the store whose `tx.now` is the time up to which it may delete, and logs what went. */
  async sweep(work: (store: Store) => Promise<void>): Promise<void> {
    const until = await this.#advance();
    const deleted: Record<string, number> = {};
    try {
      await work(this.#store.view(() => until, countingDeletes(deleted)));
    } finally {
      if (Object.keys(deleted).length > 0) this.#log.info({ deleted, until: isoOf(until) }, "deleted what had run out");
    }
  }

  async #advance(): Promise<number> {
    this.#origin ??= { sweptTo: await this.#sweptTo(), monotonic: performance.now() };
    const wanted = this.#clock() - LAG_MS;
    const elapsed = performance.now() - this.#origin.monotonic;
    const until = Math.floor(Math.min(wanted, this.#origin.sweptTo + CATCH_UP_RATE * elapsed));
    // Once deletion has caught up, the origin moves along, so that past uptime cannot speed up deletion after a jump
    // of the clock.
    if (until === Math.floor(wanted) && until >= this.#origin.sweptTo)
      this.#origin = { sweptTo: until, monotonic: performance.now() };
    const isBehind = wanted - until > WARN_BEHIND_MS;
    if (isBehind && !this.#isBehind) {
      const fix =
        "Check this machine's clock. If it is right, deleting catches up: see \"A wrong clock\" in the foyer-auth package's docs/storage.md.";
      this.#log.warn(
        { clock: isoOf(this.#clock()), deletingUntil: isoOf(until), fix },
        "the clock is far ahead of the store, so deleting what has run out is held back",
      );
    }
    this.#isBehind = isBehind;
    await this.#store.write(async ({ db }) => {
      const stored = (await readState(db, "swept_to")) ?? until;
      await writeState(db, "swept_to", Math.max(until, stored));
    });
    return until;
  }

  /** A store that has no record of a sweep counts from its last event before this process started. */
  async #sweptTo(): Promise<number> {
    const { db } = this.#store;
    const stored = await readState(db, "swept_to");
    if (stored !== undefined) return stored;
    const earlier = db.selectFrom("audit").select("at").where("at", "<", this.#startedAt);
    return ((await earlier.orderBy("at", "desc").limit(1).executeTakeFirst())?.at ?? this.#startedAt) - LAG_MS;
  }
}

/** Adds the rows that each statement deletes to `counts`, by table. */
function countingDeletes(counts: Record<string, number>): KyselyPlugin {
  const tables = new WeakMap<QueryId, string>();
  return {
    transformQuery({ node, queryId }) {
      if (node.kind === "DeleteQueryNode") tables.set(queryId, (node.from.froms[0] as TableNode).table.identifier.name);
      return node;
    },
    async transformResult({ result, queryId }) {
      const table = tables.get(queryId);
      if (table && result.numAffectedRows) counts[table] = (counts[table] ?? 0) + Number(result.numAffectedRows);
      return result;
    },
  };
}

function isoOf(time: number): string {
  return new Date(time).toISOString();
}
