import type { Config } from "../../config/config.ts";
import type { Dialect } from "../checks/original.ts";
import { caddySnippet } from "./caddy.ts";
import { envoySnippet } from "./envoy.ts";
import { nginxSnippet } from "./nginx.ts";
import { type Placement, type Plan, planOf } from "./plan.ts";
import { traefikSnippet } from "./traefik.ts";

const WRITERS: Record<Dialect, (plan: Plan) => string[]> = {
  nginx: nginxSnippet,
  caddy: caddySnippet,
  traefik: traefikSnippet,
  envoy: envoySnippet,
};

/** A proxy's configuration for forward auth in front of every configured app. */
export function snippetFor(
  proxy: Dialect,
  config: Config,
  placement: Placement = {},
): { lines: string[]; warnings: string[] } {
  const plan = planOf(config, placement);
  // These two cannot mark a check as their own in X-Forwarded-For.
  const unsigned = proxy === "traefik" || proxy === "envoy" ? config.apps.filter((app) => app.upstream) : [];
  const warnings = unsigned.map(
    ({ name }) => `"${name}" gets no assertion while it has an upstream: remove that, and pass --upstream ${name}=URL.`,
  );
  return { lines: WRITERS[proxy](plan), warnings: [...plan.warnings, ...warnings] };
}
