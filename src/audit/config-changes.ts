// Describes what a reload changed, without secrets, and names people only in columns that erasure can reach.
import type { Config } from "../config/config.ts";
import { Duration } from "../config/duration.ts";
import { EmailList } from "../config/email-list.ts";
import { Secret } from "../crypto/secret.ts";
import { type AuditEntry, OPERATOR } from "./events.ts";

const MAX_LINES = 50;
const MAX_VALUES = 10;
/** A list that changes by more entries than this is recorded only as counts. */
const MAX_PEOPLE = 100;

/** The keys whose text may be quoted. Any other could hold a secret or a person's name. */
const QUOTED = new Set(
  `publicUrl basePath trustedProxies mode type issuer domains groups roles permissions apps upstream csrf cors signIn
   upstreamHost files fallback routes path methods access via ticket events`.split(/\s+/),
);

type Keyed = Record<string, unknown>;

interface Changes {
  lines: string[];
  people: AuditEntry[];
}

export function changedKeys(before: Config, after: Config): (keyof Config)[] {
  return keysOf(before, after).filter((key) => !isSame(before[key], after[key]));
}

/** One row for the reload, and one for each email address that a list gained or lost. */
export function reloadEntries(
  before: Config,
  after: Config,
  changed: readonly (keyof Config)[],
): [AuditEntry, ...AuditEntry[]] {
  const changes: Changes = { lines: [], people: [] };
  for (const key of changed) compare(changes, key, before[key], after[key]);
  const { lines, people } = changes;
  const descriptions =
    lines.length > MAX_LINES ? [...lines.slice(0, MAX_LINES), `${lines.length - MAX_LINES} more`] : lines;
  return [{ ...OPERATOR, event: "config.reload", detail: { changed, changes: descriptions } }, ...people];
}

/** The same for the removals of a refused reload. It names the `faulty` keys, since the error may quote an email address. */
export function refusalEntries(
  before: Config,
  after: Config,
  changed: readonly (keyof Config)[],
  faulty: readonly string[],
): AuditEntry[] {
  const [row, ...people] = reloadEntries(before, after, changed);
  return [{ ...row, reason: "invalid_config", detail: { faulty, ...row.detail } }, ...people];
}

function compare(changes: Changes, path: string, before: unknown, after: unknown): void {
  // A new entry's empty lists, and its switches that are off, say nothing.
  if (isSame(before ?? [], after ?? []) || (before === undefined && after === false)) return;
  const key = path.slice(path.lastIndexOf(".") + 1);
  const sample = after ?? before;
  if (sample instanceof EmailList)
    compareEmails(changes, path, before as EmailList | undefined, after as EmailList | undefined);
  else if (Array.isArray(sample)) compareLists(changes, path, key, (before ?? []) as [], (after ?? []) as []);
  else if (sample instanceof Secret || (typeof sample === "string" && !QUOTED.has(key)))
    changes.lines.push(`${path}: changed`);
  else if (typeof sample === "object" && !(sample instanceof Duration))
    compareMaps(changes, path, before as Keyed, after as Keyed);
  else changes.lines.push(`${path}: ${before ?? "unset"} → ${after ?? "unset"}`);
}

function compareMaps(changes: Changes, path: string, before: Keyed | undefined, after: Keyed | undefined): void {
  if (!before || !after) changes.lines.push(`${path}: ${after ? "added" : "removed"}`);
  // For an entry that was removed whole, only the people in it are recorded.
  const inner = after ? changes : { ...changes, lines: [] };
  for (const key of keysOf(before ?? {}, after ?? {})) compare(inner, `${path}.${key}`, before?.[key], after?.[key]);
}

function compareEmails(changes: Changes, path: string, before = EmailList.EMPTY, after = EmailList.EMPTY): void {
  const added = after.without(before);
  // The lengths show whether anyone was removed, which can spare a second pass over a long list.
  const removed = after.length - added.length === before.length ? EmailList.EMPTY : before.without(after);
  describeSides(changes, path, "emails", { added, removed });
}

function compareLists(changes: Changes, path: string, key: string, before: unknown[], after: unknown[]): void {
  const items = [...before, ...after] as Keyed[];
  const label = ["id", "name"].find(
    (field) => key !== "users" && items.every((item) => typeof item[field] === "string"),
  );
  if (label && items.length > 0) {
    const byLabel = (list: unknown[]): object =>
      Object.fromEntries((list as typeof items).map((one) => [one[label], { ...one, [label]: undefined }]));
    compare(changes, path, byLabel(before), byLabel(after));
    return;
  }
  describeSides(changes, path, key, { added: missingFrom(before, after), removed: missingFrom(after, before) });
}

function describeSides(
  changes: Changes,
  path: string,
  key: string,
  sides: Record<"added" | "removed", unknown[] | EmailList>,
): void {
  const descriptions = Object.entries(sides).flatMap(([verb, list]) => {
    if (list.length === 0) return [];
    for (const item of list.length <= MAX_PEOPLE ? list : []) {
      const email = (key === "emails" ? item : (item as { email?: string }).email) as string | undefined;
      if (email) changes.people.push({ ...OPERATOR, event: "user.change", email, detail: { [verb]: path } });
    }
    if (list.length > MAX_VALUES || !(QUOTED.has(key) || key === "rules" || key === "tools"))
      return `${list.length} ${verb}`;
    return `${verb} ${[...list].map((item) => (typeof item === "string" ? item : JSON.stringify(item))).join(" ")}`;
  });
  changes.lines.push(`${path}: ${descriptions.join(" and ") || "reordered"}`);
}

function missingFrom(list: unknown[], items: unknown[]): unknown[] {
  const identity = (item: unknown): string => (typeof item === "string" ? item : JSON.stringify(revealed(item)));
  const present = new Set(list.map(identity));
  return items.filter((item) => !present.has(identity(item)));
}

function keysOf<T extends object>(before: T, after: T): (keyof T & string)[] {
  return [...new Set([...Object.keys(before), ...Object.keys(after)])] as (keyof T & string)[];
}

/** Secrets are compared by their values, and the order of keys counts. It copies nothing, since there may be many apps. */
function isSame(before: unknown, after: unknown): boolean {
  if (typeof before !== "object" || typeof after !== "object" || !before || !after) return before === after;
  if (before instanceof Secret || after instanceof Secret) return revealed(before) === revealed(after);
  if (before instanceof EmailList && after instanceof EmailList) return before.equals(after);
  if (before instanceof EmailList || after instanceof EmailList) return isEmpty(before) && isEmpty(after);
  const keys = Object.keys(before);
  const otherKeys = Object.keys(after);
  return (
    keys.length === otherKeys.length &&
    keys.every((key, at) => key === otherKeys[at] && isSame((before as Keyed)[key], (after as Keyed)[key]))
  );
}

function isEmpty(list: object): boolean {
  return (list as { length?: number }).length === 0;
}

function revealed(value: unknown): unknown {
  if (value instanceof Secret) return value.reveal();
  if (typeof value !== "object" || value === null) return value;
  return Array.isArray(value) ? value.map(revealed) : Object.entries(value).map(revealed);
}
