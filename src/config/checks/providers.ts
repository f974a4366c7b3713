// Checks the identity providers' settings, and keeps the dev provider on loopback.
import { isLoopback } from "../../http/ip-address.ts";
import { type Config, redirectUri } from "../config.ts";
import type { KeyPath } from "../problems.ts";
import { type EnabledProvider, isEnabled } from "../schema/providers.ts";
import { type Report, refuseRepeats } from "./check.ts";
import { warnOfOverlaps } from "./provider-overlap.ts";

const OKTA = /^https:\/\/[^/]+\.(?:okta|oktapreview|okta-emea)\.com(?:\/|$)/;

export function checkProviders(config: Config, report: Report): void {
  const ids = config.providers.map((provider) => provider.id);
  refuseRepeats(report, ids, (at) => ["providers", at, "id"]);
  config.providers.forEach((provider, at) => {
    if (!isEnabled(provider)) return;
    if (provider.type === "dev") checkDev(config, report, ["providers", at], provider);
    else for (const [key, message] of providerWarnings(provider, config)) report.warn(["providers", at, key], message);
  });
  warnOfOverlaps(config, report);
}

function* providerWarnings(provider: EnabledProvider, config: Config): Generator<[key: string, message: string]> {
  const internal = "internalUrl" in provider && provider.internalUrl ? new URL(provider.internalUrl) : undefined;
  if (internal?.protocol === "http:" && !isLoopback(internal.hostname)) {
    yield ["internalUrl", "is plain http, so whoever is on that network can sign in as anyone: prefer https"];
  }
  if (provider.type === "entra" && provider.trustEmail && provider.tenants.length > 1) {
    yield [
      "trustEmail",
      "lets each tenant's administrators claim the others' email addresses: use the xms_edov claim instead",
    ];
  }
  if (provider.type === "oidc" && provider.signOut && !provider.signOutUrl && OKTA.test(provider.issuer)) {
    yield ["signOut", "ends on an error page at Okta, which demands an ID token that Foyer does not keep: remove it"];
  }
  if (provider.type !== "google") return;
  const callback = redirectUri(config, provider.id);
  if (provider.credentials?.redirectUris.length && !provider.credentials.redirectUris.includes(callback)) {
    yield ["credentials", `does not list the redirect URI ${callback}: add it to the client in Google's console`];
  }
  const maxAge = provider.directory?.maxAge;
  if (maxAge && config.store === "none" && (config.session.reverify?.ms ?? Infinity) >= maxAge.ms) {
    yield [
      "directory",
      `cannot be refreshed with store: none, so groups end ${maxAge} after a sign-in: set a shorter session.reverify`,
    ];
  }
}

function checkDev(config: Config, report: Report, path: KeyPath, dev: { allowKubernetes: boolean }): void {
  const refuse = (cause: string): void =>
    report.refuse(path, `the dev provider lets anyone in, so it refuses ${cause}`);
  const urls = [config.publicUrl, ...config.apps.map((app) => app.url)].map((url) => new URL(url));
  if (urls.some((url) => url.protocol === "https:")) refuse("https: use http://localhost, or a real provider");
  else if (urls.some((url) => !isLoopback(url.hostname))) refuse("a site away from loopback: use http://localhost");
  if (!isLoopback(config.listen.host ?? "")) refuse("a listener away from loopback: set listen to 127.0.0.1");
  if (report.env.KUBERNETES_SERVICE_HOST && !dev.allowKubernetes) {
    refuse("to run in Kubernetes: use a real provider, or set allowKubernetes: true");
  }
}
