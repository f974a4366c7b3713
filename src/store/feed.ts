import type { Kysely } from "kysely";
import { randomId } from "../crypto/random.ts";
import type { Backend } from "./backend.ts";
import { StoreFault } from "./fault.ts";
import type { ChangeRow } from "./tables/core.ts";
import type { Tables } from "./tables/index.ts";

/** The owner of a change that concerns every credential. */
export const EVERYONE = "*";

export const FEED_POLL_MS = 200;
/** How long after a read of the feed a cache may be believed, and so the longest that a revocation can go unseen. */
const TRUST_MS = 900;
/** A reader that is further behind than this forgets everything instead. */
const KEPT_CHANGES = 1000;
/** A read is given up after a second. That is counted in ticks, so that a pause of this process is not held against the store. */
const TICK_MS = 100;
const TICKS_PER_READ = 10;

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
  const mark = randomId();
  const rows = owners.map((owner, at) => ({ seq: last - at, owner, mark }));
  await db.insertInto("changes").values(rows).execute();
  await db
    .deleteFrom("changes")
    .where("seq", "<=", last - KEPT_CHANGES)
    .execute();
}

/** Tells this process what any process has revoked. It polls, because LISTEN does not survive a pooler. */
export class ChangeFeed {
  readonly #backend: Backend;
  readonly #listeners: ((owner: string) => void)[] = [];
  #last: ChangeRow | undefined;
  #outage: StoreFault | undefined;
  #trustedUntil = 0;
  #reading: Promise<void> | undefined;

  constructor(backend: Backend) {
    this.#backend = backend;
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

  /** Resolves once a cache may be believed again, and throws where it may not: at once, during a known outage. */
  async ensureCurrent(): Promise<void> {
    if (this.#outage) {
      this.catchUp().catch(() => {});
      throw this.#outage;
    }
    // The read under way may have started too long ago to count.
    for (let reads = 0; reads < 3 && !this.isCurrent; reads++) await this.catchUp();
    if (!this.isCurrent) throw new StoreFault(new Error("the change feed is too slow to be trusted"));
  }

  async #read(): Promise<void> {
    const startedAt = performance.now();
    try {
      const { owners, last } = await inTime(changesSince(this.#backend.forFeed, this.#last));
      for (const owner of owners) this.announce(owner);
      this.#last = last;
      this.#trustedUntil = startedAt + TRUST_MS;
      this.#setOutage(undefined);
    } catch (error) {
      if (!this.isCurrent) this.#setOutage(error instanceof StoreFault ? error : new StoreFault(error));
      throw error;
    }
  }

  #setOutage(fault: StoreFault | undefined): void {
    // What comes back may be a standby or a backup that lacks rows which this process has cached.
    if (fault) this.#last = undefined;
    this.#outage = fault;
    this.#backend.setOutage?.(fault);
  }
}

async function changesSince(
  db: Kysely<Tables>,
  seen: ChangeRow | undefined,
): Promise<{ owners: string[]; last: ChangeRow | undefined }> {
  const changes = db.selectFrom("changes").selectAll();
  const rows = seen ? await changes.where("seq", ">=", seen.seq).orderBy("seq").execute() : [];
  if (seen && rows[0]?.seq === seen.seq && rows[0].mark === seen.mark) {
    return { owners: rows.slice(1).map(({ owner }) => owner), last: rows.at(-1) };
  }
  // The last change seen is gone: this process fell behind, or the store was restored from a backup.
  return { owners: [EVERYONE], last: await changes.orderBy("seq", "desc").limit(1).executeTakeFirst() };
}

function inTime<T>(reading: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    let ticks = 0;
    const timer = setInterval(() => {
      if (++ticks === TICKS_PER_READ) reject(new StoreFault(new Error("it has not answered for a second")));
    }, TICK_MS);
    void reading.then(resolve, reject).finally(() => clearInterval(timer));
  });
}
