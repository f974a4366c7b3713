// Refuses a check about a request whose forged headers the proxy might pass on to the app.
import type { IncomingHttpHeaders } from "node:http";
import type { AppConfig } from "../../config/schema/apps.ts";
import { reservedHeaders } from "../../engine/upstream/request-headers.ts";
import { type Refused, refused } from "../../http/errors/index.ts";
import { header } from "../../http/message.ts";
import { USUAL_LOWER_NAMES } from "../header-names.ts";
import { CLIENT_CONNECTION, UNSTRIPPED } from "./proxy-marks.ts";

/** The proxy sets these or the engine judges them, but only in this spelling. */
export const ONE_SPELLING = [
  "X-Forwarded-For",
  "X-Forwarded-Host",
  "X-Forwarded-Proto",
  "X-HTTP-Method-Override",
  "X-HTTP-Method",
  "X-Method-Override",
];

/** Apps trust these headers to come from their proxy, but proxies pass on the values that a client sent. */
export const FORWARDING = [
  "Forwarded",
  "X-Real-IP",
  ...["Port", "Prefix", "Scheme", "Ssl"].map((of) => `X-Forwarded-${of}`),
];

const PUNCTUATION = /[^a-z0-9-]/;
const EDGE_HEADER = /^(?:cf-access|x-goog)-/;
const CONNECTION_OPTIONS = new Set(["", "close", "keep-alive", "upgrade", "te", "http2-settings"]);
const UNSTRIPPED_NAME = UNSTRIPPED.toLowerCase();
const CONNECTION_NAME = CLIENT_CONNECTION.toLowerCase();

/** The header names that are guarded for one app, all in lower case. */
interface GuardedNames {
  /** The usual spelling of each guarded header, by its name with dashes for all punctuation. */
  usual: Map<string, string>;
  /** Every configured or usual spelling of a guarded header, and the common headers that resemble none. */
  harmless: Set<string>;
  /** The headers that no legitimate request has when it reaches the proxy. */
  forbidden: string[];
}

const namesByApp = new WeakMap<AppConfig, GuardedNames>();

export function forgeryIn(headers: IncomingHttpHeaders, app: AppConfig): Refused | undefined {
  const names = namesOf(app);
  for (const name in headers) {
    const usual = names.harmless.has(name) ? undefined : names.usual.get(dashed(name));
    if (usual !== undefined) {
      return refused("invalid_request", `The header ${name} is not allowed, because an app may read it as ${usual}.`);
    }
  }
  const forged = headers[UNSTRIPPED_NAME] && names.forbidden.find((name) => headers[name] !== undefined);
  if (forged) return refused("invalid_request", `The header ${forged} is not allowed, because only Foyer may send it.`);
  const hidden = header(headers, CONNECTION_NAME)
    ?.split(",")
    .map((option) => option.trim().toLowerCase())
    .find((option) => !CONNECTION_OPTIONS.has(option) && !names.forbidden.includes(option));
  if (hidden === undefined) return undefined;
  return refused("invalid_request", "Connection may not name a header here, because that hides it from the check.");
}

/** CGI, PHP and WSGI make no difference between a dash and other punctuation in a header's name. */
function dashed(name: string): string {
  return PUNCTUATION.test(name) ? name.replace(/[^a-z0-9]/g, "-") : name;
}

function namesOf(app: AppConfig): GuardedNames {
  let names = namesByApp.get(app);
  if (!names) {
    const reserved = reservedHeaders(app).map((name) => name.toLowerCase());
    const guarded = [...reserved, ...[...ONE_SPELLING, ...FORWARDING].map((name) => name.toLowerCase())];
    // The proxy itself states the original URL, a client may have a ticket, and an edge gate adds its own headers.
    const isLegitimate = (name: string): boolean =>
      name === "x-original-url" || name === "foyer-ticket" || (app.edge !== undefined && EDGE_HEADER.test(name));
    const usual = new Map(guarded.map((name) => [dashed(name), name]));
    names = {
      usual,
      harmless: new Set([...USUAL_LOWER_NAMES.filter((name) => !usual.has(name)), ...guarded]),
      forbidden: reserved.filter((name) => !isLegitimate(name)),
    };
    namesByApp.set(app, names);
  }
  return names;
}
