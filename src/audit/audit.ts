import type { Clock, Logger } from "../http/runtime.ts";
import type { Store, Tx } from "../store/store.ts";
import type { AuditEntry } from "./events.ts";

/** Like refusals within this time share a row. */
const WINDOW_MS = 60_000;
/** Past this many kinds in one window, refusals are counted by reason alone. */
const MAX_TALLIES = 200;

interface Tally {
  entry: AuditEntry;
  openedAt: number;
  /** Occurrences that no row stands for yet. */
  unwritten: number;
  isNew: boolean;
}

/** Writes the audit trail. Every entry is logged too, which with `store: none` is the only record. */
export class Audit {
  readonly #store: Store | undefined;
  readonly #clock: Clock;
  readonly #log: Logger;
  readonly #tallies = new Map<string, Tally>();

  constructor(store: Store | undefined, clock: Clock, log: Logger) {
    this.#store = store;
    this.#clock = clock;
    this.#log = log;
  }

  /** Commits with the change that it describes, or not at all. */
  async record(tx: Tx, entry: AuditEntry, count = 1): Promise<void> {
    await tx.db
      .insertInto("audit")
      .values({
        at: tx.now,
        event: entry.event,
        outcome: entry.reason ? "refused" : "ok",
        reason: entry.reason,
        actor: entry.actor,
        subject: entry.subject,
        email: entry.email,
        app: entry.app,
        address: entry.address,
        request_id: entry.requestId,
        detail: entry.detail && JSON.stringify(entry.detail),
        count,
      })
      .execute();
    tx.committed(() => this.#toLog(entry, count));
  }

  /** For an event that changes nothing in the store. */
  async note(entry: AuditEntry, count = 1): Promise<void> {
    if (this.#store) await this.#store.write((tx) => this.record(tx, entry, count));
    else this.#toLog(entry, count);
  }

  /**
   * For refusals, which anyone can cause at will. The first of a kind gets a row within a second, and its repeats one
   * more row with their count when the minute is over.
   */
  tally(entry: AuditEntry): void {
    const { event, reason, subject, email, app } = entry;
    const exact = `${event} ${reason} ${subject} ${email} ${app}`;
    const fits = this.#tallies.has(exact) || this.#tallies.size < MAX_TALLIES;
    const key = fits ? exact : `${event} ${reason}`;
    const tally = this.#tallies.get(key);
    if (tally) tally.unwritten++;
    else {
      const kept = fits ? entry : { event, reason };
      this.#tallies.set(key, { entry: kept, openedAt: this.#clock(), unwritten: 1, isNew: true });
    }
  }

  /** Writes the tallies that are due, or with `all` every one. */
  async flush(all = false): Promise<void> {
    for (const [key, tally] of [...this.#tallies]) {
      const isOver = all || this.#clock() - tally.openedAt >= WINDOW_MS;
      const count = tally.unwritten;
      if (count > 0 && (tally.isNew || isOver)) {
        // The address and the request id are the first refusal's, not its repeats'.
        await this.note(
          tally.isNew ? tally.entry : { ...tally.entry, address: undefined, requestId: undefined },
          count,
        );
        tally.unwritten -= count;
        tally.isNew = false;
      }
      if (isOver && tally.unwritten === 0) this.#tallies.delete(key);
    }
  }

  #toLog(entry: AuditEntry, count: number): void {
    this.#log.info(count > 1 ? { ...entry, count } : entry, "audit");
  }
}
