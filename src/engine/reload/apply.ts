// Puts a planned reload into force in one step, and logs and audits it.
import { EVERYONE } from "../../store/feed.ts";
import { type CompiledConfig, compileInSteps } from "../compiled-config.ts";
import type { Core } from "../core.ts";
import type { Steps } from "../slices.ts";
import type { Plan } from "./plan.ts";

/** A refusal that removes nothing leaves the compiled configuration as it is, and so has nothing to compile. */
export function* compilePlan(core: Core, { loaded, changed, fault }: Plan): Steps<CompiledConfig | undefined> {
  return fault !== undefined && changed.length === 0 ? undefined : yield* compileInSteps(loaded, core);
}

/** Says whether the new configuration took effect. */
export function applyPlan(core: Core, plan: Plan, compiled: CompiledConfig | undefined): boolean {
  const { loaded, changed, auditEntries, fault, removalFault } = plan;
  if (compiled) core.compiled = compiled;
  else core.compiled.emailSources = loaded.emailSources;
  core.stats.reloads[fault === undefined ? "ok" : "refused"]++;
  core.stats.reloadFault = fault;
  if (compiled) core.changed(EVERYONE);

  if (removalFault !== undefined)
    core.log.error({ error: removalFault }, "the removals in the refused configuration could not be applied");
  if (fault === undefined) {
    core.log.info({ changed }, "configuration reloaded");
    for (const warning of loaded.warnings) core.log.warn({}, warning);
  } else {
    core.log.error(
      { error: fault, removedFrom: changed },
      "the configuration was not reloaded; the last good one stays in force",
    );
  }
  for (const entry of auditEntries) core.audit.enqueue(entry);
  return fault === undefined;
}
