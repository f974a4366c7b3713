// Validates an audit trail filter that was typed in the console or on the command line.
import { isIP } from "node:net";
import type { AuditFilter } from "../audit/trail.ts";
import { DAY_MS, Duration } from "../config/duration.ts";
import { AUDIT_EVENTS } from "../config/schema/operations.ts";
import { REASONS, type Refused, refused } from "../http/errors/index.ts";
import type { AccountContext } from "./context.ts";
import { findAccounts, namesOf } from "./directory.ts";

export const FILTER_NAMES = [
  "user",
  "event",
  "outcome",
  "reason",
  "app",
  "address",
  "request",
  "since",
  "until",
] as const;

/** A filter as it is typed, in the console's form or as the command's options. */
export type TypedFilter = Partial<Record<(typeof FILTER_NAMES)[number], string>>;

/** A mistyped filter is refused, since an empty result would read as "nothing happened". */
export async function parseAuditFilter(
  accountContext: AccountContext,
  typed: TypedFilter,
): Promise<AuditFilter | Refused> {
  const { user, event, outcome, reason, app, address, request: requestId } = typed;
  const since = typed.since === undefined ? undefined : timeIn(typed.since, accountContext.clock(), 0);
  const until = typed.until === undefined ? undefined : timeIn(typed.until, accountContext.clock(), DAY_MS);
  const problem = [
    event !== undefined &&
      !AUDIT_EVENTS.some((one) => one === event) &&
      `The event must be one of ${AUDIT_EVENTS.join(", ")}.`,
    outcome !== undefined && outcome !== "ok" && outcome !== "refused" && "The outcome must be ok or refused.",
    reason !== undefined && !Object.hasOwn(REASONS, reason) && "The reason must be an error code, such as not_allowed.",
    address !== undefined && !isIP(address) && "Write an IP address, such as 192.0.2.7.",
    [since, until].some(Number.isNaN) &&
      "Write a time as 2030-01-31, as 2030-01-31T09:00Z, or as 24h for that long ago.",
    (since ?? -Infinity) >= (until ?? Infinity) && "The period ends before it starts.",
  ].find(Boolean);
  if (problem) return refused("invalid_request", problem);
  const names = user === undefined ? undefined : namesOf(await findAccounts(accountContext, user), user);
  // The text itself may be `operator`, `service:NAME` or an erased person's alias.
  const person = names && { ...names, ids: [...new Set([...names.ids, user as string])] };
  return { person, event, outcome, reason, app, address, requestId, since, until };
}

/** NaN where `text` is no time. UTC unless it names an offset. `intoDayMs` places a bare date within its day. */
function timeIn(text: string, now: number, intoDayMs: number): number {
  const ago = Duration.parse(text);
  if (ago) return now - ago.ms;
  const [, date, time, zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  // Date.parse takes 30 February for a day in March.
  if (date === undefined || new Date(date).toJSON()?.slice(0, 10) !== date) return NaN;
  return time === undefined ? Date.parse(date) + intoDayMs : Date.parse(`${date}T${time}${zone}`);
}
