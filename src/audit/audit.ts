// Writes audit entries to the store and the log.

import type { Insertable } from "kysely";
import type { WebhookConfig } from "../config/schema/operations.ts";
import type { Clock, Logger } from "../http/runtime.ts";
import { preparedQuery } from "../store/prepared-query.ts";
import type { Store, Tx } from "../store/store.ts";
import type { AuditRow } from "../store/tables/audit.ts";
import { lastErasureAt, withoutErased } from "./erasure.ts";
import type { AuditEntry } from "./events.ts";
import { type Due, Tallies } from "./tallies.ts";

/** Another process may go on naming someone for a second after their erasure, and its clock may differ. */
const ERASURE_MARGIN_MS = 10_000;

const insertEntry = preparedQuery((db, row: Insertable<AuditRow>) =>
  db.insertInto("audit").values(row).returning("id"),
);

/** Writes the audit trail. Every entry is logged too, which with `store: none` is the only record. */
export class Audit {
  readonly #store: Store | undefined;
  readonly #clock: Clock;
  readonly #log: Logger;
  readonly #webhook: () => WebhookConfig | undefined;
  readonly #tallies = new Tallies();
  readonly #queue = new Set<Due>();
  #flushing: Promise<void> = Promise.resolve();

  constructor(store: Store | undefined, clock: Clock, log: Logger, webhook: () => WebhookConfig | undefined) {
    this.#store = store;
    this.#clock = clock;
    this.#log = log;
    this.#webhook = webhook;
  }

  /** Writes the entry, and its row in the webhook's outbox, in the transaction of the change that it describes. */
  async record(tx: Tx, entry: AuditEntry, count = 1): Promise<void> {
    const inserted = await insertEntry(tx.db, {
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
    });
    const { id } = inserted[0] as { id: number };
    const webhook = this.#webhook();
    if (webhook && (webhook.events?.includes(entry.event) ?? true)) {
      await tx.db.insertInto("audit_outbox").values({ audit_id: id, attempts: 0, due_at: 0 }).execute();
    }
    tx.committed(() => this.#toLog(entry, count));
  }

  /** For an event that changes nothing in the store. */
  async note(entry: AuditEntry, count = 1): Promise<void> {
    if (this.#store) await this.#store.write((tx) => this.record(tx, entry, count));
    else this.#toLog(entry, count);
  }

  /**
   * Queues an entry until `flush`. It is for events that only the operator can cause, and that happen even if the store
   * is down.
   */
  enqueue(entry: AuditEntry): void {
    const due: Due = { entry, count: 1, namedAt: this.#clock(), written: () => this.#queue.delete(due) };
    this.#queue.add(due);
  }

  /** For what others can cause at will. The first of a kind gets a row within a second, and its repeats share rows. */
  tally(entry: AuditEntry): void {
    this.#tallies.add(entry, this.#clock());
  }

  /** Writes what is queued and the tallies that are due, or with `all` every one. */
  flush(all = false): Promise<void> {
    const write = (): Promise<void> => this.#write([...this.#queue, ...this.#tallies.due(this.#clock(), all)]);
    this.#flushing = this.#flushing.then(write, write);
    return this.#flushing;
  }

  async #write(rows: readonly Due[]): Promise<void> {
    if (rows.length === 0) return;
    if (!this.#store) for (const { entry, count } of rows) this.#toLog(entry, count);
    await this.#store?.write(async (tx) => {
      const erasedAt = await lastErasureAt(tx);
      for (const { entry, count, namedAt } of rows) {
        await this.record(tx, namedAt > erasedAt + ERASURE_MARGIN_MS ? entry : await withoutErased(tx, entry), count);
      }
    });
    for (const row of rows) row.written();
  }

  #toLog(entry: AuditEntry, count: number): void {
    this.#log.info(count > 1 ? { ...entry, count } : entry, "audit");
  }
}
