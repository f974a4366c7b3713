// Has the engine judge a node:http request, and then strips from it what the app may not see.
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import type { Engine } from "../engine/engine.ts";
import type { Outcome, Pass } from "../engine/pass.ts";
import { headersForApp } from "../engine/upstream/request-headers.ts";
import { NodeIncoming } from "../http/node.ts";
import { TICKET_PREFIX } from "../tokens/tickets.ts";
import { Admission, findAdmission } from "./admission.ts";
import { refuseOrHandle, truncationOf } from "./misread-request.ts";
import { alignRawHeaders } from "./raw-headers.ts";

/** Express and Fastify keep the target here when they cut a mount path off or rewrite it. */
type NodeRequest = IncomingMessage & { originalUrl?: string };

/** A request that meets `protect` twice keeps its first pass: its credentials are gone by then. */
export function judgeRequest(engine: Engine, request: NodeRequest): Outcome | Promise<Outcome> {
  const earlier = findAdmission(request);
  if (earlier?.engine === engine) return earlier.pass;
  if (request.httpVersionMajor === 2) setHostFromAuthority(request);
  return refuseOrHandle(truncationOf(request), engine, new NodeIncoming(request, request.originalUrl ?? request.url));
}

export function admitRequest(engine: Engine, pass: Pass, request: NodeRequest): Admission {
  stripRequest(pass, request);
  return new Admission(engine, pass, request);
}

/** Strips forged identity headers and Foyer's credentials from every view that node:http gives of a request. */
export function stripRequest(pass: Pass, request: NodeRequest): void {
  const kept = headersForApp(pass);
  if (pass.target !== pass.call.incoming.target) {
    const query = pass.target.slice(pass.call.path.length);
    request.url = request.url?.replace(/\?.*/s, () => query);
    if (request.originalUrl !== undefined) request.originalUrl = pass.target;
  }
  if (request.httpVersionMajor === 2) {
    // A Fetch request, which is what Hono has judged, has no pseudo-headers.
    for (const name in request.headers) if (name[0] === ":") kept[name] = request.headers[name];
    kept[":path"] = pass.target;
  }
  replaceHeaders(request, kept);
  alignRawHeaders(request, kept);
}

/** Strips Foyer's cookies and ticket from what a framework parsed before Foyer ran. */
export function stripParsedRequest(pass: Pass, request: { query?: unknown; cookies?: unknown }): void {
  const cookies = request.cookies as Record<string, unknown> | undefined;
  const { ownCookies } = pass.call.compiled.sites;
  for (const name in cookies) if (ownCookies.removeFrom(`${name}=`) === undefined) delete cookies[name];
  if (pass.target === pass.call.incoming.target) return;
  const query = request.query as { ticket?: unknown } | undefined;
  if (query?.ticket === undefined) return;
  const others = [query.ticket].flat().filter((value) => !String(value).startsWith(TICKET_PREFIX));
  if (others.length === 0) delete query.ticket;
  else query.ticket = others.length === 1 ? others[0] : others;
}

/** HTTP/2 names the host in `:authority`. A `Host` that differs from it leaves no host (RFC 9113 section 8.3.1). */
function setHostFromAuthority(request: IncomingMessage): void {
  const { ":authority": authority, host = authority } = request.headers;
  if (typeof authority !== "string") return;
  replaceHeaders(request, { ...request.headers, host: host === authority ? authority : "" });
}

/** The engine goes on reading the headers as they were sent, so that object is never changed. */
function replaceHeaders(request: IncomingMessage, value: IncomingHttpHeaders): void {
  if (request.httpVersionMajor !== 2) request.headers = value;
  else Object.defineProperty(request, "headers", { value, writable: true, configurable: true });
}
