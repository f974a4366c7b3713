// Defines the request that the engine takes and the reply that it gives, with functions to read and build them.
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http";
import { OWN_ANSWER_VARY } from "./vary.ts";

export const MAX_HEADER_BYTES = 64 * 1024;
export const MAX_URL_BYTES = 16 * 1024;
export const MAX_BODY_BYTES = 64 * 1024;

/** The start of a request's body, or what a body parser that ran before Foyer made of it. */
export type Body = { text: string; whole: boolean } | { parsed: unknown };

export interface PeekedBytes {
  bytes: Buffer;
  isWhole: boolean;
}

/** A request in the form that the reverse proxy, forward auth and the adapters all hand to the engine. */
export interface Incoming {
  readonly method: string;
  /** The request target, byte for byte. */
  readonly target: string;
  /** Names in lower case, as node:http gives them. */
  readonly headers: IncomingHttpHeaders;
  /** The IP address at the other end of the socket, where the server provides it. */
  readonly peer: string | undefined;
  /** Set under forward auth, where the proxy names the host and the `Host` header does not. */
  readonly host?: string;
  /** Set by the gateway once it has found the file that answers this request: every public path of that file. */
  filePaths?: readonly string[];
  /** Reads up to `MAX_BODY_BYTES` and leaves them in place for the app. Absent under forward auth. */
  peekBody?(): Promise<Body>;
  /**
   * Reads until the body ends, exceeds `limit`, or starts in a way that `isEnough`, and leaves it in place for the app.
   * Only the reverse proxy has it, because only there is it certain that the app gets these same bytes.
   */
  peekBytes?(limit: number, isEnough: (start: Buffer) => boolean): Promise<PeekedBytes>;
  /** Whether the request has been answered or its connection has closed. It comes with `peekBytes`. */
  isOver?(): boolean;
}

/** An answer that Foyer gives itself. */
export interface Reply {
  readonly kind: "reply";
  readonly status: number;
  /** Names in lower case. */
  readonly headers: OutgoingHttpHeaders;
  readonly body: string | Uint8Array | AsyncIterable<string>;
}

// No form-action: Chromium applies it to every redirect after a form, and an app may redirect anywhere.
const CONTENT_SECURITY_POLICY =
  "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; connect-src 'self'; " +
  "base-uri 'none'; frame-ancestors 'none'";

export function reply(status: number, body: Reply["body"], headers: OutgoingHttpHeaders = {}): Reply {
  headers["cache-control"] = "no-store";
  // For a cache that ignores Cache-Control.
  headers.vary = OWN_ANSWER_VARY;
  headers["x-content-type-options"] = "nosniff";
  return { kind: "reply", status, headers, body };
}

export function json(value: unknown, status = 200): Reply {
  return reply(status, JSON.stringify(value), { "content-type": "application/json" });
}

export function html(markup: string, status = 200): Reply {
  return reply(status, markup, {
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": CONTENT_SECURITY_POLICY,
    // Under no-referrer a browser sends `Origin: null` with our own forms.
    "referrer-policy": "same-origin",
    "x-frame-options": "DENY",
  });
}

/** `location` is absolute: a proxy resolves a relative URL against the wrong host. */
export function redirect(location: string, status: 302 | 303 = 302): Reply {
  return reply(status, "", { location });
}

/** One header as text. Only `Set-Cookie` is ever a list in a request that node:http parsed. */
export function header(headers: IncomingHttpHeaders, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(", ") : value;
}

export function isSafeMethod(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS";
}

/** Whether a person is loading a page, and so can be sent to sign in and back. A posted form would lose its body. */
export function isNavigation(incoming: Incoming): boolean {
  return incoming.method === "GET" && wantsPage(incoming);
}

/** Whether a person will see the response, so that a refusal should be a page and not JSON. */
export function wantsPage({ method, headers }: Incoming): boolean {
  const mode = headers["sec-fetch-mode"];
  // A service worker relays a page load in the mode `same-origin`, with the other headers that only a page load has.
  const isFromServiceWorker = mode === "same-origin" && headers["upgrade-insecure-requests"] !== undefined;
  if (mode !== undefined && !isFromServiceWorker) return mode === "navigate";
  const pageLike = method === "GET" || method === "POST";
  return pageLike && !isWebSocket(headers) && (headers.accept?.includes("text/html") ?? false);
}

/** Whether the request loads a frame. Browsers send `Sec-Fetch-Dest` only over https and to localhost. */
export function isFramed(headers: IncomingHttpHeaders): boolean {
  return headers["sec-fetch-dest"] === "iframe" || headers["sec-fetch-dest"] === "frame";
}

/** A proxy drops `Upgrade` from a forward-auth check, so the handshake's other headers count too. */
export function isWebSocket(headers: IncomingHttpHeaders): boolean {
  return headers["sec-websocket-key"] !== undefined || headers["sec-websocket-version"] !== undefined;
}
