// Defines what a route declares: who may call it, with which second factor, on which hosts and how often.
import { type Config, hasSignIn } from "../config/config.ts";
import type { Call } from "../engine/call.ts";
import type { Limit } from "../engine/rate-limits/limits.ts";
import type { Refused } from "../http/errors/index.ts";
import type { Fields } from "../http/fields.ts";
import type { Reply } from "../http/message.ts";
import type { Visit } from "./visit.ts";

/**
 * Who may call a route. The router enforces this, and CSRF with it, before the handler runs.
 * - `open`: anyone; no credential is read, so there is nothing to forge a request with.
 * - `anyone`: anyone; a session is read if there is one. Unsafe requests must come from this origin. Behind an edge
 *   gate it needs the edge's assertion, as every kind below does.
 * - `credential`: a session or a token. Unsafe requests with a session need its CSRF token, here and below.
 * - `session`: a browser's session.
 * - `admin`: a session with the permission `foyer:admin`, which also meets what the app at `publicUrl` demands.
 */
export type Access = "open" | "anyone" | "credential" | "session" | "admin";

/**
 * The second factor that a route needs from a person who has one. A person who has none is not asked.
 * - `none`: the route asks for no second factor.
 * - `shown`: the session has shown one at some time. This is for routes that list or end a person's other credentials.
 * - `fresh`: the session has shown one in the last 15 minutes.
 * - `fresh-or-invitation`: as `fresh`, unless the request carries an invitation to the session's own account.
 * - `fresh-to-issue`: as `fresh`, but only for issuing a token. This is the one kind that the router leaves to the
 *   handler, because declining a terminal's request needs no factor and a faulty request is reported first. The
 *   handler cannot skip the check, since it needs the result of `makerOf` to issue a token.
 */
export type FactorNeed = "none" | "shown" | "fresh" | "fresh-or-invitation" | "fresh-to-issue";

/** A route that needs a session must say which second factor it needs, and no other route can need one. */
export type Route = RouteBase &
  ({ access: "session" | "admin"; factor: FactorNeed } | { access: "open" | "anyone" | "credential"; factor?: never });

interface RouteBase {
  method: "GET" | "POST" | "DELETE";
  /** Below `basePath`. A segment `:name` is a parameter. */
  path: string;
  /**
   * A second path at which the route is served, counted from the root of the host, as well-known URLs need. That path is
   * taken from the app even where `when` does not hold, so return undefined to leave it to the app.
   */
  pathFromRoot?(config: Config): `/.well-known/${string}` | undefined;
  access: Access;
  /** The route is served without an edge gate's assertion. No route that leads to a session may set this. */
  skipsEdgeGate?: boolean;
  /** The caller is the one whom the app would see, who behind an edge gate may not be the session's person. */
  seesCallerAsApp?: boolean;
  /** Answers a session that lacks the `factor`. By default it is asked for one, and then returns to the page it wanted. */
  withoutFactor?(visit: Visit): Reply | Promise<Reply>;
  /**
   * `home`: at `publicUrl` only, so that one app's cookie manages nothing but that app. `sites`: on every configured
   * host. `any`: whatever the `Host`.
   */
  hosts: "home" | "sites" | "any";
  /** The route exists only under a configuration for which this holds. */
  when?(config: Config): boolean;
  /** Counted by the sender's network, across replicas. */
  limit?: Limit;
  /** Pages of the origins that the app lists under `cors` may call it. */
  cors?: boolean;
  /** Once some app is a client of the authorization server, any origin's page may call it. It must read no cookie. */
  anyOrigin?: boolean;
  /** Hands a request to a route that declares other checks, as one URL that serves several kinds of client needs. */
  delegate?(call: Call, fields: Fields): Route | undefined;
  handle(visit: Visit): Reply | Refused | Promise<Reply | Refused>;
}

/** A route by which people manage their own account. */
export const ACCOUNT_ROUTE = { access: "session", hosts: "home", when: hasAccounts } as const;

/** For routes that manage what a person has in the store. */
export function hasAccounts(config: Config): boolean {
  return hasStore(config) && hasSignIn(config);
}

export function hasStore(config: Config): boolean {
  return config.store !== "none";
}
