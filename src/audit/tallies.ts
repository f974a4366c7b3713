// Counts repeated audit events, so that a flood of them becomes a few rows.
import type { AuditEntry } from "./events.ts";

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
/** A flood that goes on gets a row after 1, 2, 4, 8 and then every 16 minutes. */
const LONGEST_WINDOW_MS = 16 * MINUTE_MS;
/** Kinds of event that are told apart. Past these, events are counted by their reason alone. */
const ACCOUNT_KINDS_AT_ONCE = 1000;
const TOOL_KINDS_A_CALLER = 100;
const STRANGER_KINDS_AN_HOUR = 60;

interface Tally {
  entry: AuditEntry;
  since: number;
  windowMs: number;
  /** Occurrences that no row stands for yet. */
  unwritten: number;
  isNew: boolean;
}

/** A row to write. Its occurrences stay counted until `written` is called. */
export interface Due {
  entry: AuditEntry;
  count: number;
  /** When whoever the entry names was last known to exist. */
  namedAt: number;
  written(): void;
}

/** Folds like events into few rows. Strangers have an allowance of their own, so they cannot crowd accounts out. */
export class Tallies {
  readonly #ofAccounts = new Map<string, Tally>();
  readonly #ofStrangers = new Map<string, Tally>();
  readonly #byReason = new Map<string, Tally>();
  /** By caller. Callers choose tools' names, so each has an allowance that crowds out nobody else. */
  readonly #ofToolCalls = new Map<string, Map<string, Tally>>();
  #hour = 0;
  #strangersThisHour = 0;

  add(entry: AuditEntry, now: number): void {
    const { event, reason, subject, email, app, detail } = entry;
    if (event === "tool.call" && subject !== undefined) return void this.#addToolCall(subject, entry, now);
    const own = subject === undefined ? this.#ofStrangers : this.#ofAccounts;
    const kind = `${event} ${reason} ${subject} ${email} ${app} ${detail?.method ?? detail?.tool}`;
    if (own.has(kind) || this.#hasRoom(own, now)) count(own, kind, entry, now, MINUTE_MS);
    else count(this.#byReason, `${event} ${reason}`, { event, reason }, now, LONGEST_WINDOW_MS);
  }

  /**
   * Returns the rows to write: the first event of each kind, and its repeats once their window ends or `all` is set.
   */
  due(now: number, all: boolean): Due[] {
    const due: Due[] = [];
    for (const tallies of [this.#ofAccounts, this.#ofStrangers, this.#byReason, ...this.#ofToolCalls.values()]) {
      for (const [kind, tally] of tallies) {
        const isOver = all || now - tally.since >= tally.windowMs;
        if (tally.unwritten > 0 && (tally.isNew || isOver)) due.push(rowOf(tally, now));
        else if (isOver) tallies.delete(kind);
      }
    }
    for (const [caller, tallies] of this.#ofToolCalls) if (tallies.size === 0) this.#ofToolCalls.delete(caller);
    return due;
  }

  #addToolCall(caller: string, entry: AuditEntry, now: number): void {
    const tallies = this.#ofToolCalls.get(caller) ?? new Map<string, Tally>();
    this.#ofToolCalls.set(caller, tallies);
    const { reason, app, detail } = entry;
    // The grant stands for its client.
    const kind = `${reason} ${app} ${detail?.via} ${detail?.token} ${detail?.grant} ${detail?.tool}`;
    if (tallies.has(kind) || tallies.size < TOOL_KINDS_A_CALLER) count(tallies, kind, entry, now, MINUTE_MS);
    else count(tallies, `${reason} ${app}`, { ...entry, detail: { tool: "(other tools)" } }, now, MINUTE_MS);
  }

  #hasRoom(tallies: Map<string, Tally>, now: number): boolean {
    if (tallies === this.#ofAccounts) return tallies.size < ACCOUNT_KINDS_AT_ONCE;
    const hour = Math.floor(now / HOUR_MS);
    if (hour !== this.#hour) this.#strangersThisHour = tallies.size;
    this.#hour = hour;
    return this.#strangersThisHour++ < STRANGER_KINDS_AN_HOUR;
  }
}

function count(tallies: Map<string, Tally>, kind: string, entry: AuditEntry, now: number, windowMs: number): void {
  const tally = tallies.get(kind);
  if (!tally) return void tallies.set(kind, { entry, since: now, windowMs, unwritten: 1, isNew: true });
  tally.unwritten++;
}

function rowOf(tally: Tally, now: number): Due {
  const { entry, unwritten: count, since: namedAt } = tally;
  const written = (): void => {
    if (!tally.isNew) tally.windowMs = Math.min(2 * tally.windowMs, LONGEST_WINDOW_MS);
    // The IP address, the request id and a refusal's path are the first occurrence's, not its repeats'.
    const detail = entry.event === "access" ? undefined : entry.detail;
    tally.entry = { ...entry, address: undefined, requestId: undefined, detail };
    tally.unwritten -= count;
    tally.isNew = false;
    tally.since = now;
  };
  return { entry, count, namedAt, written };
}
