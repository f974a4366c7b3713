// Checks each app's URLs, sign-in methods, edge and rules.
import { isLoopback } from "../../http/ip-address.ts";
import { acceptsMethod, type Config, hasSignIn, signInMethods } from "../config.ts";
import type { KeyPath } from "../problems.ts";
import type { AppConfig } from "../schema/apps.ts";
import { isWildcard } from "../schema/hosts.ts";
import { BUILT_IN_METHODS } from "../schema/providers.ts";
import { type Report, refuseRepeats } from "./check.ts";

export function checkApps(config: Config, report: Report): void {
  const { apps, publicUrl } = config;
  const names = apps.map((app) => app.name);
  refuseRepeats(report, names, (at) => ["apps", at, "name"]);
  const hosts = apps.map((app) => new URL(app.url).host);
  refuseRepeats(report, hosts, (at) => ["apps", at, "url"]);
  checkScheme(config, report, ["publicUrl"], publicUrl);
  apps.forEach((app, at) => {
    if (app.url !== publicUrl) checkScheme(config, report, ["apps", at, "url"], app.url);
    if (app.url !== publicUrl && hosts[at] === new URL(publicUrl).host) {
      report.refuse(["apps", at, "url"], "is publicUrl with another scheme: write the two alike");
    }
    if (app.upstream === app.url)
      report.refuse(["apps", at, "upstream"], "is Foyer itself: name the URL at which the app listens");
    if (app.mcp && isWildcard(app.url)) {
      report.refuse(
        ["apps", at, "mcp"],
        "binds agents to one URL, and url is a wildcard: give the server an exact host",
      );
    }
    if (app.oidc && isWildcard(app.url)) {
      report.refuse(
        ["apps", at, "oidc"],
        "has exact redirect URIs, and url is a wildcard: give the client an exact host",
      );
    }
    if (app.basicAuth && app.csrf === "token") {
      const cause = "cannot let git or WebDAV write beside csrf: token, because they send no CSRF token";
      report.warn(["apps", at, "basicAuth"], `${cause}: use csrf: origin`);
    }
    checkMethods(config, report, ["apps", at, "signIn"], app);
    checkEdge(config, report, ["apps", at], app);
    checkRules(config, report, ["apps", at, "rules"], app);
  });
}

function checkScheme(config: Config, report: Report, path: KeyPath, url: string): void {
  const { protocol, hostname } = new URL(url);
  if (protocol === "https:" || isLoopback(hostname)) return;
  if (config.allowInsecureHttp) report.warn(path, "is plain http: anyone on the network can copy a session");
  else report.refuse(path, "is plain http away from loopback: use https, or set allowInsecureHttp: true");
}

function checkMethods(config: Config, report: Report, path: KeyPath, app: AppConfig): void {
  const methodIds = [...config.providers.map((provider) => provider.id), ...BUILT_IN_METHODS];
  for (const method of app.signIn ?? []) {
    if (!methodIds.includes(method))
      report.refuse(path, `"${method}" is not a sign-in method: use ${methodIds.join(", ")}`);
  }
  const leftOut = signInMethods(config).filter((method) => !acceptsMethod(app, method));
  if (app.allow) return;
  if (
    config.passkeys === true &&
    acceptsMethod(app, "passkey") &&
    config.firstFactor !== "invitation" &&
    leftOut.length > 0
  ) {
    const cause = `lists passkey, so people who come through ${leftOut.join(" or ")} can add a passkey and enter`;
    report.warn(path, `${cause}: to keep them out, ask for a role`);
  }
}

function checkEdge(config: Config, report: Report, path: KeyPath, { edge, mfa, rules, signIn }: AppConfig): void {
  if (edge?.mode === "gate" && !hasSignIn(config) && config.apiKeys.length + config.workloads.length === 0) {
    report.warn([...path, "edge"], "is a gate before a sign-in, and there is none: add one, or set mode: identity");
  }
  if (edge?.mode === "identity" && signIn && !signIn.includes("edge")) {
    report.refuse([...path, "signIn"], "leaves out edge, which is how people enter this app: add it");
  }
  if (edge?.mode === "identity" && (mfa || rules.some((rule) => rule.stepUp))) {
    report.refuse(
      [...path, "edge", "mode"],
      "identity makes no session to hold a second factor: use gate with mfa or stepUp",
    );
  }
}

function checkRules(config: Config, report: Report, path: KeyPath, app: AppConfig): void {
  app.rules.forEach((rule, at) => {
    if (rule.access !== "same-origin") return;
    const key = [...path, at, "access"];
    if (hasSignIn(config) || app.edge) {
      report.refuse(key, "same-origin would let anyone around the sign-in: remove it now that there is one");
    } else {
      report.warn(key, "same-origin keeps out other sites' pages and nothing more: any script can send that header");
    }
  });
}
