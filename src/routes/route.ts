import type { Child } from "hono/jsx";
import { type Config, hasSignIn } from "../config/config.ts";
import type { Limit } from "../engine/limits.ts";
import { type Reply, reply } from "../http/message.ts";
import type { Refused } from "../http/reasons/index.ts";
import type { Visit } from "./visit.ts";

/**
 * Who may call a route. The router enforces this, and CSRF with it, before the handler runs.
 * - `open`: anyone; no credential is read, so there is nothing to forge a request with.
 * - `anyone`: anyone; a session is read if there is one. Unsafe requests must come from this origin.
 * - `credential`: a session or a token. Unsafe requests with a session need its CSRF token, here and below.
 * - `session`: a browser's session.
 * - `admin`: a session with the permission `foyer:admin`.
 */
export type Access = "open" | "anyone" | "credential" | "session" | "admin";

export interface Route {
  method: "GET" | "POST" | "DELETE";
  /** Below `basePath`. A segment `:name` is a parameter. */
  path: string;
  access: Access;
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
  handle(visit: Visit): Reply | Refused | Promise<Reply | Refused>;
}

/** One card of the account page. */
export type AccountSection = (visit: Visit) => Promise<Child>;

/** For routes that manage what a person has in the store. */
export function hasAccounts(config: Config): boolean {
  return hasStore(config) && hasSignIn(config);
}

export function hasStore(config: Config): boolean {
  return config.store !== "none";
}

/** A stylesheet or a script of Foyer's pages. */
export function asset(name: `${string}.${"css" | "js"}`, text: string): Route {
  const type = name.endsWith(".css") ? "text/css" : "text/javascript";
  const handle = (): Reply => reply(200, text, { "content-type": `${type}; charset=utf-8` });
  return { method: "GET", path: `/assets/${name}`, access: "open", hosts: "any", handle };
}
