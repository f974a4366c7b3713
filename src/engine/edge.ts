import type { IncomingHttpHeaders } from "node:http";
import type { EdgeConfig } from "../config/schema/edge.ts";
import { header } from "../http/message.ts";
import type { Setting } from "./call.ts";
import type { Found } from "./identify.ts";

export function edgeAssertion(edge: EdgeConfig, headers: IncomingHttpHeaders): string | undefined {
  return header(headers, edge.type === "cloudflare" ? "cf-access-jwt-assertion" : "x-goog-iap-jwt-assertion");
}

/**
 * What is left of `found`, the request's own credential, at an app behind an edge gate: itself, the edge's identity,
 * or the reason for refusing. Synchronous where the assertion has been verified before.
 */
export function throughEdge(_setting: Setting, _assertion: string | undefined, _found: Found): Found | Promise<Found> {
  return "edge_required";
}
