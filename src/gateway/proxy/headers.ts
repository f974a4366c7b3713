// Builds the headers that the reverse proxy sends each way. All lists hold names and values, alternating.
import type { Pass } from "../../engine/pass.ts";
import { identityHeaders } from "../../engine/upstream/identity-headers.ts";
import { headerEdits } from "../../engine/upstream/request-headers.ts";
import { UNIX_PEER } from "../../http/ip-address.ts";
import { lowerCaseOf } from "../header-names.ts";
import { HOP_BY_HOP, namedByConnection } from "../wire.ts";
import { holdsRedirect } from "./redirects.ts";

/** Foyer answers `Expect` itself, and sets the forwarding headers from what it knows of the request. */
const NOT_FORWARDED = new Set([
  ...HOP_BY_HOP,
  "expect",
  "host",
  "forwarded",
  "x-forwarded-for",
  "x-forwarded-host",
  "x-forwarded-proto",
  "x-real-ip",
  "x-request-id",
]);

export function requestHeaders(pass: Pass, rawHeaders: readonly string[]): string[] {
  const { site, address, requestId, incoming } = pass.call;
  const { host } = site;
  const scheme = site.secure ? "https" : "http";
  const list = ["host", host, "x-forwarded-host", host, "x-forwarded-proto", scheme, "x-request-id", requestId];
  // One IP address, so that an app is right whichever end of the list it reads.
  if (address !== undefined && address !== UNIX_PEER) list.push("x-forwarded-for", address);
  // The identity headers go before the client's headers, which could otherwise push them past the last line that an app
  // reads.
  for (const text of identityHeaders(pass)) list.push(text);
  // A compressed response could not be filtered.
  if (pass.responseFilter) list.push("accept-encoding", "identity");
  const hopByHopNames = namedByConnection(incoming.headers.connection);
  const edits = headerEdits(pass);
  const { headers } = incoming;
  let nextEdit = 0;
  let line = 0;
  for (const name in headers) {
    const value = edits[nextEdit]?.name === name ? edits[nextEdit++]?.value : headers[name];
    if (value === undefined || NOT_FORWARDED.has(name) || hopByHopNames?.includes(name)) continue;
    if (pass.responseFilter && name === "accept-encoding") continue;
    // Some apps know a header by one spelling only. The names come in the order of their first lines.
    while (line < rawHeaders.length && lowerCaseOf(rawHeaders[line] as string) !== name) line += 2;
    list.push(rawHeaders[line] ?? name, value as string);
  }
  return list;
}

/** The headers of an app's answer, read once. */
export class ResponseHeaders {
  /** Every header that is not hop-by-hop, except `Content-Length`. */
  readonly passed: string[] = [];
  length: string | undefined;
  trailer: string | undefined;
  upgrade: string | undefined;
  isEventStream = false;
  hasRedirect = false;

  constructor(raw: readonly Buffer[]) {
    let connection: string | undefined;
    for (let at = 0; at < raw.length; at += 2) {
      const name = (raw[at] as Buffer).toString("latin1");
      const value = (raw[at + 1] as Buffer).toString("latin1");
      const lower = lowerCaseOf(name);
      if (lower === "content-type") this.isEventStream = /^text\/event-stream/i.test(value);
      else if (holdsRedirect(lower)) this.hasRedirect = true;
      if (lower === "content-length") this.length = value;
      else if (!HOP_BY_HOP.has(lower)) this.passed.push(name, value);
      else if (lower === "connection") connection = connection === undefined ? value : `${connection},${value}`;
      else if (lower === "trailer") this.trailer = value;
      else if (lower === "upgrade") this.upgrade = value;
    }
    const hopByHopNames = namedByConnection(connection);
    if (hopByHopNames) this.passed = filterHeaders(this.passed, (name) => !hopByHopNames.includes(name));
  }
}

/** The headers whose name, in lower case, is wanted. */
export function filterHeaders(headers: readonly string[], isWanted: (name: string) => boolean): string[] {
  return headers.filter((_, at) => isWanted((headers[at - (at % 2)] as string).toLowerCase()));
}
