import { isLoopback } from "../../http/address.ts";
import type { Config } from "../config.ts";
import type { KeyPath } from "../problems.ts";
import { type Report, refuseRepeats } from "./check.ts";

export function checkProviders(config: Config, report: Report): void {
  const ids = config.providers.map((provider) => provider.id);
  refuseRepeats(report, ids, (at) => ["providers", at, "id"]);
  config.providers.forEach((provider, at) => {
    if (provider.enabled && provider.type === "dev") checkDev(config, report, ["providers", at], provider);
  });
}

function checkDev(config: Config, report: Report, path: KeyPath, dev: { allowKubernetes: boolean }): void {
  const refuse = (cause: string): void =>
    report.refuse(path, `the dev provider lets anyone in, so it refuses ${cause}`);
  const urls = [config.publicUrl, ...config.apps.map((app) => app.url)].map((url) => new URL(url));
  if (urls.some((url) => url.protocol === "https:")) refuse("https: use http://localhost, or a real provider");
  else if (urls.some((url) => !isLoopback(url.hostname))) refuse("a site away from loopback: use http://localhost");
  if (!isLoopback(config.listen.host)) refuse("a listener away from loopback: set listen to 127.0.0.1");
  if (report.env.KUBERNETES_SERVICE_HOST && !dev.allowKubernetes) {
    refuse("to run in Kubernetes: use a real provider, or set allowKubernetes: true");
  }
}
