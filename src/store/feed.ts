// Implements the change feed, through which each process learns which of its cached credentials are out of date.
import { performance } from "node:perf_hooks";
import type { Kysely } from "kysely";
import { randomId } from "../crypto/random.ts";
import type { Backend, FeedPosition } from "./backend.ts";
import { StoreFault } from "./fault.ts";
import type { ChangeRow } from "./tables/core.ts";
import type { Tables } from "./tables/index.ts";

/** The owner of a change that concerns every credential. */
export const EVERYONE = "*";

export const FEED_POLL_MS = 200;
/** How long after a read of the feed a cache may be believed, and so the longest that a revocation can go unseen. */
const TRUST_MS = 900;
/** How many changes the feed keeps. A process that falls further behind empties its whole cache. */
const KEPT_CHANGES = 1000;
/** A read times out after a second, counted in ticks so that a pause of this process is not blamed on the store. */
const TICK_MS = 100;
const TICKS_PER_READ = 10;
const READING = { asked: "read the change feed" };

/**
 * Appends to the feed as a transaction's last step. The counter's row stays locked until the commit, so changes
 * become visible in the order of their numbers and a reader can never step over one that is still on its way.
 */
export async function appendChanges(
  db: Kysely<Tables>,
  changed: ReadonlySet<string>,
): Promise<FeedPosition | undefined> {
  if (changed.size === 0) return undefined;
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
  return { seq: last, mark };
}

/** Tells this process what any process has revoked. It polls, because LISTEN does not survive a pooler. */
export class ChangeFeed {
  readonly #backend: Backend;
  readonly #listeners: ((owner: string) => void)[] = [];
  #last: FeedPosition | undefined;
  /** The newest change that this process has committed, or the witness recalls, and that no read has confirmed. */
  #unconfirmed: FeedPosition | undefined;
  #mustForgetAll = true;
  #hasLostChanges = false;
  #outage: StoreFault | undefined;
  #trustedUntil = 0;
  #reading: Promise<void> | undefined;

  constructor(backend: Backend) {
    this.#backend = backend;
    this.#unconfirmed = backend.witness?.recall();
  }

  /** Whether the store has been found to lack a change that it once had. It stays so until `acceptLoss`. */
  get hasLostChanges(): boolean {
    return this.#hasLostChanges;
  }

  acceptLoss(): void {
    this.#hasLostChanges = false;
    if (this.#last) this.#witness(this.#last);
  }

  /** Notes a change that this process has committed. */
  wrote(position: FeedPosition): void {
    if (position.seq > (this.#unconfirmed?.seq ?? -1)) this.#unconfirmed = position;
    this.#witness(position);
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
    if (!this.isCurrent) throw new StoreFault(new Error("it is too slow to be trusted"), READING);
  }

  async #read(): Promise<void> {
    const startedAt = performance.now();
    try {
      const [seen, unconfirmed] = [this.#last, this.#unconfirmed];
      const positions = [seen, unconfirmed].filter((position) => position !== undefined);
      const rows = await withReadTimeout(changesFrom(this.#backend.forFeed, positions));
      const isLost = positions.some((position) => lacks(rows, position));
      const isUnbroken = seen && !isLost && !this.#mustForgetAll && rows.some(({ seq }) => seq === seen.seq);
      const owners = isUnbroken ? rows.filter(({ seq }) => seq > seen.seq).map(({ owner }) => owner) : [EVERYONE];
      for (const owner of owners) this.announce(owner);
      this.#hasLostChanges ||= isLost;
      this.#mustForgetAll = false;
      this.#last = rows.at(-1);
      if (this.#unconfirmed === unconfirmed) this.#unconfirmed = undefined;
      if (this.#last && this.#last.mark !== seen?.mark && !this.#unconfirmed) this.#witness(this.#last);
      this.#trustedUntil = startedAt + TRUST_MS;
      this.#setOutage(undefined);
    } catch (error) {
      if (!this.isCurrent) this.#setOutage(error instanceof StoreFault ? error : new StoreFault(error, READING));
      throw error;
    }
  }

  /** After a loss, the witness is not updated until `acceptLoss`, so that a restart still detects the loss. */
  #witness(position: FeedPosition): void {
    if (!this.#hasLostChanges) this.#backend.witness?.note(position);
  }

  #setOutage(fault: StoreFault | undefined): void {
    // What comes back may be a standby or a backup that lacks rows which this process has cached.
    if (fault) this.#mustForgetAll = true;
    this.#outage = fault;
    this.#backend.setOutage?.(fault);
  }
}

/** The changes from the oldest of `positions` on or, where there are none, the newest change. */
async function changesFrom(db: Kysely<Tables>, positions: readonly FeedPosition[]): Promise<ChangeRow[]> {
  const changes = db.selectFrom("changes").selectAll();
  const from = Math.min(...positions.map(({ seq }) => seq));
  const rows = positions.length > 0 ? await changes.where("seq", ">=", from).orderBy("seq").execute() : [];
  return rows.length > 0 ? rows : changes.orderBy("seq", "desc").limit(1).execute();
}

/** Whether the feed has lost a change. A pruned change does not count as lost: the feed then starts after it. */
function lacks(rows: readonly ChangeRow[], { seq, mark }: FeedPosition): boolean {
  const found = rows.find((row) => row.seq >= seq);
  return !found || (found.seq === seq && found.mark !== mark);
}

function withReadTimeout<T>(reading: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    let ticks = 0;
    const timer = setInterval(() => {
      if (++ticks === TICKS_PER_READ) reject(new StoreFault(new Error("it has not answered for a second"), READING));
    }, TICK_MS);
    void reading.then(resolve, reject).finally(() => clearInterval(timer));
  });
}
