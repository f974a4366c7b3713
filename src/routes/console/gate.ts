import { refuseRequest } from "../../engine/refusal.ts";
import { refused } from "../../http/reasons/index.ts";
import { lacksFactor, refusalAt } from "../../policy/decide.ts";
import { SIGNED_IN } from "../../policy/rules.ts";
import { afterFactor, askForFactor, lacksFreshFactor } from "../factors/fresh.ts";
import type { Route } from "../route.ts";
import type { Visit } from "../visit.ts";

/** The console asks no less than the app at `publicUrl` does. An admin who has a factor shows it, and for a change freshly. */
export function guarded(handle: Route["handle"]): Route["handle"] {
  return async (visit) => {
    const { call, core, caller, session, site, now } = visit;
    const reason = refusalAt(site.app, caller, now);
    if (reason) return refuseRequest(call, refused(reason), caller);
    if (lacksFactor(site.app, SIGNED_IN, caller, now)) return refuseRequest(call, refused("step_up_required"), caller);
    if (call.incoming.method === "POST" && (await lacksFreshFactor(core.records.store.db, session, now))) {
      return askForFactor(visit, pageBefore(visit));
    }
    // PostgreSQL cannot take one as a parameter, and its complaint would pass for an outage.
    if (
      [...visit.query.values(), ...Object.values(visit.fields)].some(
        (value) => typeof value === "string" && value.includes("\0"),
      )
    ) {
      return refused("invalid_request", "A field holds a NUL character.");
    }
    return afterFactor(handle)(visit);
  };
}

function pageBefore({ call, site }: Visit): string {
  const { referer } = call.incoming.headers;
  const home = `${site.url}${call.live.config.basePath}/admin`;
  return referer?.startsWith(home) ? referer : home;
}
