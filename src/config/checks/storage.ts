import { type Config, hasSignIn } from "../config.ts";
import type { KeyPath } from "../problems.ts";
import type { Report } from "./check.ts";

/** With `store: none`, whatever needs a store is refused by name. */
export function checkStorage(config: Config, report: Report): void {
  if (config.store !== "none") return;
  const refuse = (path: KeyPath, mend = "remove it"): void =>
    report.refuse(path, `needs a store, and store is none: configure one, or ${mend}`);
  if (hasSignIn(config) && config.session.mode === "store") refuse(["session", "mode"], "set session.mode: cookie");
  if (config.allow.invited) refuse(["allow", "invited"]);
  else if (config.passkeys) refuse(["passkeys"]);
  config.apps.forEach((app, at) => {
    if (app.mfa) refuse(["apps", at, "mfa"]);
    app.rules.forEach((rule, ruleAt) => {
      if (rule.stepUp) refuse(["apps", at, "rules", ruleAt, "stepUp"]);
    });
  });
}
