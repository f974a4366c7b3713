import type { Kysely } from "kysely";
import { StoreFault } from "./fault.ts";
import type { Tables } from "./tables/index.ts";

/** The owner of a change that concerns every credential. */
export const EVERYONE = "*";

export const FEED_POLL_MS = 200;
/** How long after a read of the feed a cache may be believed, and so the longest that a revocation can go unseen. */
const TRUST_MS = 900;
/** A reader that is further behind than this forgets everything instead. */
const KEPT_CHANGES = 1000;

/**
 * Joins the feed as the last step of a transaction. The counter's row stays locked until the commit, so changes
 * become visible in the order of their numbers and a reader can never step over one that is still on its way.
 */
export async function appendChanges(db: Kysely<Tables>, changed: ReadonlySet<string>): Promise<void> {
  if (changed.size === 0) return;
  const owners = changed.size > KEPT_CHANGES / 2 ? [EVERYONE] : [...changed];
  const { value: last } = await db
    .updateTable("foyer_state")
    .set((row) => ({ value: row("value", "+", owners.length) }))
    .where("name", "=", "last_change")
    .returning("value")
    .executeTakeFirstOrThrow();
  const rows = owners.map((owner, at) => ({ seq: last - at, owner }));
  await db.insertInto("changes").values(rows).execute();
  await db
    .deleteFrom("changes")
    .where("seq", "<=", last - KEPT_CHANGES)
    .execute();
}

/** Tells this process what any process has revoked. It polls, because LISTEN does not survive a pooler. */
export class ChangeFeed {
  readonly #db: Kysely<Tables>;
  readonly #listeners: ((owner: string) => void)[] = [];
  #last = -1;
  #trustedUntil = 0;
  #reading: Promise<void> | undefined;

  constructor(db: Kysely<Tables>) {
    this.#db = db;
  }

  onChange(listener: (owner: string) => void): void {
    this.#listeners.push(listener);
  }

  announce(owner: string): void {
    for (const listener of this.#listeners) listener(owner);
  }

  /** Measured on the monotonic clock: setting the time of day must not extend trust. */
  get isCurrent(): boolean {
    return performance.now() < this.#trustedUntil;
  }

  /** Reads what is new. Simultaneous callers share one read. */
  catchUp(): Promise<void> {
    this.#reading ??= this.#read().finally(() => {
      this.#reading = undefined;
    });
    return this.#reading;
  }

  /** Resolves once a cache may be believed again, and throws where it may not. */
  async ensureCurrent(): Promise<void> {
    // The read under way may have started too long ago to count.
    for (let reads = 0; reads < 2 && !this.isCurrent; reads++) await this.catchUp();
    if (!this.isCurrent) throw new StoreFault(new Error("the change feed is too slow to be trusted"));
  }

  async #read(): Promise<void> {
    const startedAt = performance.now();
    const changes = this.#db.selectFrom("changes");
    const rows = await changes.selectAll().where("seq", ">=", this.#last).orderBy("seq").execute();
    if (rows[0]?.seq === this.#last) for (const { owner } of rows.slice(1)) this.announce(owner);
    // The last change seen is gone: this process fell behind, or the store was restored from a backup.
    else this.announce(EVERYONE);
    this.#last = rows.at(-1)?.seq ?? -1;
    this.#trustedUntil = startedAt + TRUST_MS;
  }
}
