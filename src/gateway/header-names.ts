// Knows the usual header names, so that they need not be put in lower case and looked up anew for each message.
import type { IncomingHttpHeaders } from "node:http";

const USUAL_NAMES = `
  Accept Accept-Encoding Accept-Language Accept-Ranges Authorization Cache-Control Connection Content-Encoding
  Content-Length Content-Type Cookie Date ETag Host If-Modified-Since If-None-Match Keep-Alive Last-Modified Origin
  Pragma Priority Range Referer Sec-Ch-Ua Sec-Ch-Ua-Mobile Sec-Ch-Ua-Platform Sec-Fetch-Dest Sec-Fetch-Mode
  Sec-Fetch-Site Sec-Fetch-User Sec-Foyer-Check Server Transfer-Encoding Upgrade-Insecure-Requests User-Agent Vary
  X-API-Key X-Forwarded-For X-Forwarded-Host X-Forwarded-Method X-Forwarded-Proto X-Forwarded-Uri X-Original-Method
  X-Original-URL X-Real-IP`;

interface UsualName {
  readonly sent: string;
  readonly lower: string;
}

/** V8 compares a string that has been a property's name by its identity, and any other by its characters. */
const interned = (text: string): string => Object.keys({ [text]: 0 })[0] as string;

const SPELLINGS = new Map<string, UsualName>();
for (const name of USUAL_NAMES.trim().split(/\s+/)) {
  const lower = interned(name.toLowerCase());
  for (const sent of [interned(name), lower]) SPELLINGS.set(sent, { sent, lower });
}

export const USUAL_LOWER_NAMES: readonly string[] = [...SPELLINGS.values()].map(({ lower }) => lower);

export function lowerCaseOf(name: string): string {
  return SPELLINGS.get(name)?.lower ?? name.toLowerCase();
}

/**
 * What node:http makes of `rawHeaders`, where each name has one line. Undefined for any other message, to which only
 * node:http's own rules for repeated lines may be applied.
 */
export function headersOfSingleLines(rawHeaders: string[]): IncomingHttpHeaders | undefined {
  const headers: IncomingHttpHeaders = {};
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const sent = rawHeaders[at] as string;
    const usual = SPELLINGS.get(sent);
    // The text stays the same, and each later look-up of it is quicker.
    if (usual) rawHeaders[at] = usual.sent;
    const name = usual?.lower ?? sent.toLowerCase();
    // node:http makes a list of even one Set-Cookie.
    if (!usual && name === "set-cookie") return undefined;
    headers[name] = rawHeaders[at + 1];
  }
  return 2 * Object.keys(headers).length === rawHeaders.length ? headers : undefined;
}
