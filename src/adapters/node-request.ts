import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { type Concealment, concealments, headersForApp } from "../engine/app-request.ts";
import type { Engine } from "../engine/engine.ts";
import type { Outcome, Pass } from "../engine/pass.ts";
import { withoutOwnCookies } from "../http/cookies.ts";
import { NodeIncoming } from "../http/node.ts";
import { TICKET_PREFIX } from "../tokens/tickets.ts";
import { Admission, findAdmission } from "./admission.ts";

/** A node:http request on its way in: to the engine, and then to the app without what the app may not see. */

/** Express and Fastify keep the target here when they cut a mount path off or rewrite it. */
type NodeRequest = IncomingMessage & { originalUrl?: string };

/** A request that meets `protect` twice keeps its first pass: its credentials are gone by then. */
export function judgeRequest(engine: Engine, request: NodeRequest): Outcome | Promise<Outcome> {
  const earlier = findAdmission(request);
  if (earlier?.engine === engine) return earlier.pass;
  if (request.httpVersionMajor === 2) nameHost(request);
  return engine.handle(new NodeIncoming(request, request.originalUrl ?? request.url));
}

export function admitRequest(engine: Engine, pass: Pass, request: NodeRequest): Admission {
  conceal(pass, request);
  return new Admission(engine, pass, request);
}

/** Takes identity claims and Foyer's credentials out of every view that node:http gives of a request. */
export function conceal(pass: Pass, request: NodeRequest): void {
  const { target } = pass.call.incoming;
  const concealed = concealments(pass);
  const kept = headersForApp(pass, concealed);
  if (pass.target !== target) {
    const query = pass.target.slice(pass.call.path.length);
    request.url = request.url?.replace(/\?.*/s, () => query);
    if (request.originalUrl !== undefined) request.originalUrl = pass.target;
    if (":path" in kept) kept[":path"] = pass.target;
  }
  replaceHeaders(request, kept);
  // Of several Authorization lines, the engine has seen only the first.
  if (kept.authorization !== undefined) concealed.push({ name: "authorization", value: kept.authorization });
  if (pass.target !== target && ":path" in kept) concealed.push({ name: ":path", value: pass.target });
  const raw = request.rawHeaders;
  const lines = raw.length;
  for (const concealment of concealed) concealRaw(raw, concealment);
  // node:http's own getter may have kept an earlier result, and reads as many lines as first came.
  if (raw.length < lines) Object.defineProperty(request, "headersDistinct", DISTINCT);
  else if (request.httpVersionMajor === 1) (request as { headersDistinct: unknown }).headersDistinct = null;
}

/** The same for what a framework parsed before Foyer ran. */
export function concealParsed(pass: Pass, request: { query?: unknown; cookies?: unknown }): void {
  const cookies = request.cookies as Record<string, unknown> | undefined;
  for (const name in cookies) if (withoutOwnCookies(`${name}=`) === undefined) delete cookies[name];
  if (pass.target === pass.call.incoming.target) return;
  const query = request.query as { ticket?: unknown } | undefined;
  if (query?.ticket === undefined) return;
  const others = [query.ticket].flat().filter((value) => !String(value).startsWith(TICKET_PREFIX));
  if (others.length === 0) delete query.ticket;
  else query.ticket = others.length === 1 ? others[0] : others;
}

/** HTTP/2 names the host in `:authority`. A `Host` that differs from it leaves no host (RFC 9113 section 8.3.1). */
function nameHost(request: IncomingMessage): void {
  const { ":authority": authority, host = authority } = request.headers;
  if (typeof authority !== "string") return;
  replaceHeaders(request, { ...request.headers, host: host === authority ? authority : "" });
}

/** The engine goes on reading the headers as they were sent, so that object is never changed. */
function replaceHeaders(request: IncomingMessage, value: IncomingHttpHeaders): void {
  if (request.httpVersionMajor !== 2) request.headers = value;
  else Object.defineProperty(request, "headers", { value, writable: true, configurable: true });
}

/** Leaves at most one line of that name. Works in place, since HTTP/2 has no setter. */
function concealRaw(raw: string[], { name, value }: Concealment): void {
  let replacement = value;
  for (let at = 0; at < raw.length; at += 2) {
    const sent = raw[at] as string;
    if (sent.length !== name.length || sent.toLowerCase() !== name) continue;
    if (replacement === undefined) {
      raw.splice(at, 2);
      at -= 2;
    } else {
      raw[at + 1] = replacement;
      replacement = undefined;
    }
  }
}

const DISTINCT: PropertyDescriptor = {
  configurable: true,
  get(this: IncomingMessage): NodeJS.Dict<string[]> {
    const raw = this.rawHeaders;
    const distinct: NodeJS.Dict<string[]> = Object.create(null);
    for (let at = 0; at < raw.length; at += 2) {
      const name = (raw[at] as string).toLowerCase();
      distinct[name] ??= [];
      distinct[name].push(raw[at + 1] as string);
    }
    return distinct;
  },
  set(this: IncomingMessage, value: unknown): void {
    Object.defineProperty(this, "headersDistinct", { value, writable: true, configurable: true });
  },
};
