// Reads the time at which an operator wants access to end.
import * as z from "zod";
import { DAY_MS, Duration } from "../config/duration.ts";
import { type Refused, refused } from "../http/errors/index.ts";

/** A time in milliseconds since the epoch, or null for no end. */
export type Until = number | null;

const DATE = z.iso.date();
const DATE_TIME = z.iso.datetime({ offset: true });
/** People write 9999-12-31 for "no end". That day ends in a year of five digits, which ISO 8601 writes in another form. */
const LATEST = Date.parse("9999-12-31T23:59:59.999Z");

/** Takes `never`, a length of time from `now`, a date, whose whole day is included, or a date and time. UTC is the default. */
export function parseUntil(written: string, now: number): Until | Refused {
  if (written === "never") return null;
  const time = timeIn(written, now);
  if (time === undefined) {
    const forms =
      "a length such as 7d or 12h, a date such as 2030-01-31, a time such as 2030-01-31T17:00+01:00, or never";
    return refused("invalid_request", `"${written.slice(0, 40)}" does not say when access ends. Write ${forms}.`);
  }
  if (time > now) return Math.min(time, LATEST);
  return refused("invalid_request", `${written} has already passed. Give a time in the future.`);
}

/** As the audit trail states it. */
export function untilText(until: Until): string {
  return until === null ? "never" : new Date(until).toISOString();
}

/** A time as messages and mail state it, such as `2030-01-31 17:00 UTC`. */
export function utcMinuteOf(time: number | string): string {
  return `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

function timeIn(written: string, now: number): number | undefined {
  const duration = Duration.parse(written);
  if (duration) return now + duration.ms;
  if (DATE.safeParse(written).success) return Date.parse(written) + DAY_MS;
  const [, day, minute, second = ":00", zone = "Z"] =
    /^([\d-]{10})[T ](\d\d:\d\d)(:\d\d(?:\.\d{1,3})?)?(Z|[+-]\d\d:\d\d)?$/.exec(written) ?? [];
  const whole = `${day}T${minute}${second}${zone}`;
  return DATE_TIME.safeParse(whole).success ? Date.parse(whole) : undefined;
}
