// Keeps node:http's `rawHeaders` and `headersDistinct` in step with the headers that the app may see.
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { header } from "../http/message.ts";

/**
 * Makes `rawHeaders` and `headersDistinct` hold the headers in `kept`, and no others. They can hold lines that the engine
 * has not judged: in `headers`, node:http keeps only the first line of some names, and earlier code can change that
 * object. Works in place, since HTTP/2 has no setter.
 */
export function alignRawHeaders(request: IncomingMessage, kept: IncomingHttpHeaders): void {
  const raw = request.rawHeaders;
  // A mock may have none.
  if (!raw) return;
  const values = valuesInOrder(raw, kept) ?? valuesFor(raw, kept);
  let length = 0;
  for (let line = 0; line < values.length; line++) {
    const value = values[line];
    if (value === undefined) continue;
    raw[length++] = raw[2 * line] as string;
    raw[length++] = value;
  }
  // node:http's own getter may have cached an earlier result, and it reads as many lines as the request first had.
  if (length < raw.length || Object.hasOwn(request, "headersDistinct")) {
    while (raw.length > length) raw.pop();
    Object.defineProperty(request, "headersDistinct", DISTINCT);
  } else if (request.httpVersionMajor === 1) (request as { headersDistinct: unknown }).headersDistinct = null;
}

/** The fast path for the usual request, which has one line for each name that is kept, in order. */
function valuesInOrder(raw: readonly string[], kept: IncomingHttpHeaders): (string | undefined)[] | undefined {
  const values = new Array<string | undefined>(raw.length >> 1);
  let line = 0;
  for (const name in kept) {
    for (; line < values.length && nameOfLine(raw, line) !== name; line++)
      if (nameOfLine(raw, line) in kept) return undefined;
    const value = kept[name];
    if (line === values.length || typeof value !== "string") return undefined;
    values[line++] = value;
  }
  for (; line < values.length; line++) if (nameOfLine(raw, line) in kept) return undefined;
  return values;
}

/** The name that each of the first lines had in an earlier request. Most requests name the same headers in the same order. */
const earlierNames = Array.from({ length: 32 }, () => ({ asSent: "", inLowerCase: "" }));

function nameOfLine(raw: readonly string[], line: number): string {
  const asSent = raw[2 * line] as string;
  const earlier = earlierNames[line];
  if (!earlier) return asSent.toLowerCase();
  if (earlier.asSent !== asSent) {
    earlier.asSent = asSent;
    earlier.inLowerCase = asSent.toLowerCase();
  }
  return earlier.inLowerCase;
}

/**
 * Each line's value, or undefined to drop it. Several lines of one name stay as they are only if, joined, they equal
 * the kept value.
 */
function valuesFor(raw: readonly string[], kept: IncomingHttpHeaders): (string | undefined)[] {
  const lines = distinctIn(raw);
  const values: NodeJS.Dict<string[]> = Object.create(null);
  for (const name of Object.keys(kept)) {
    const value = header(kept, name);
    if (value !== undefined) values[name] = lines[name]?.join(", ") === value ? lines[name]?.reverse() : [value];
  }
  return raw.filter((_, at) => at % 2 === 0).map((name) => values[name.toLowerCase()]?.pop());
}

function distinctIn(raw: readonly string[]): NodeJS.Dict<string[]> {
  const distinct: NodeJS.Dict<string[]> = Object.create(null);
  for (let at = 0; at < raw.length; at += 2) {
    const name = (raw[at] as string).toLowerCase();
    distinct[name] ??= [];
    distinct[name].push(raw[at + 1] as string);
  }
  return distinct;
}

const DISTINCT: PropertyDescriptor = {
  configurable: true,
  get(this: IncomingMessage): NodeJS.Dict<string[]> {
    return distinctIn(this.rawHeaders);
  },
  set(this: IncomingMessage, value: unknown): void {
    Object.defineProperty(this, "headersDistinct", { value, writable: true, configurable: true });
  },
};
