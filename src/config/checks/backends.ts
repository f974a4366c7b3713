// Checks that each app and route names one place for its requests, and that each route can match.
import { namesBelow, placedBackends } from "../backends.ts";
import type { Config } from "../config.ts";
import type { KeyPath } from "../problems.ts";
import type { AppConfig } from "../schema/apps.ts";
import { type Backend, backendsOf, INDEX_PAGE, prefixOf, shareUpstream } from "../schema/backends.ts";
import type { Report } from "./check.ts";

export function checkBackends({ apps, basePath }: Config, report: Report): void {
  const withFiles = apps.filter((app) => backendsOf(app).some(({ files }) => files));
  apps.forEach((app, at) => {
    for (const [backend, place] of placedBackends(app, at)) {
      checkKeys(report, place, backend);
      if (backend.files)
        checkOtherApps(
          report,
          place,
          backend,
          withFiles.filter((other) => other !== app),
        );
    }
    checkRoutes(report, ["apps", at, "routes"], app, basePath);
    checkIndexPages(report, ["apps", at, "rules"], app);
    checkToolRules(report, ["apps", at, "mcp", "otherPaths"], app);
    if (app.headers.set && !backendsOf(app).some(({ upstream }) => upstream)) {
      const fix = "add an upstream, or set the headers in the proxy that reaches the app";
      report.refuse(["apps", at, "headers", "set"], `applies only to requests that Foyer sends to an upstream: ${fix}`);
    }
  });
}

function checkKeys(report: Report, place: KeyPath, backend: Backend): void {
  const { upstream, upstreamTls, files, fallback } = backend;
  const refuse = (key: string, message: string): void => report.refuse([...place, key], message);
  if (upstream && files)
    refuse("files", "cannot stand beside upstream: keep one, and give the other a path under routes");
  if (fallback && !files) refuse("fallback", "is a page in a folder: add files beside it, or remove it");
  for (const key of ["upstreamHost", "upstreamTls"] as const) {
    if (backend[key] && !upstream)
      refuse(key, "applies to the upstream beside it, and there is none: move or remove it");
  }
  if (!upstream || !upstreamTls) return;
  const { ca, serverName, fingerprint } = upstreamTls;
  if (!upstream.startsWith("https:")) refuse("upstreamTls", "needs an https:// upstream: change that, or remove this");
  if (!ca && !serverName && !fingerprint) refuse("upstreamTls", "is empty: give it ca, serverName or fingerprint");
  if (ca && fingerprint)
    refuse("upstreamTls", "has both ca and fingerprint: keep one, since a fingerprint needs no ca");
}

function checkRoutes(report: Report, place: KeyPath, { routes = [], url }: AppConfig, basePath: string): void {
  routes.forEach(({ path, upstream, files, stripPrefix }, at) => {
    const refuse = (key: string, message: string): void => report.refuse([...place, at, key], message);
    if (!upstream && !files) refuse("path", "leads nowhere: add upstream or files to this route");
    if (upstream === url) refuse("upstream", "is Foyer itself: name the app's own URL");
    if (files && stripPrefix === false)
      refuse("stripPrefix", "cannot be false for a folder, which always starts where the path's /** does: remove it");
    if ((files || stripPrefix) && !/^[^*]*\/\*\*$/.test(path))
      refuse(
        "path",
        `must be a fixed prefix and /**, such as /docs/**, for ${files ? "files" : "stripPrefix"}: change it`,
      );
    if (covers(`${basePath}/**`, path))
      refuse("path", `can never match, because Foyer answers everything under ${basePath}: change it or basePath`);
    const earlier = routes.slice(0, at).find((other) => covers(other.path, path));
    if (earlier) refuse("path", `can never match, because ${earlier.path} comes first: move this route above that one`);
  });
}

/** Tool rules skip `mcp.otherPaths`, and a second prefix for one upstream could lead from there to its MCP path. */
function checkToolRules(report: Report, place: KeyPath, app: AppConfig): void {
  if (!app.mcp?.tools.length || app.mcp.otherPaths.length === 0) return;
  const backends = backendsOf(app);
  const route = backends.find(
    (one) =>
      one.stripPrefix && backends.some((other) => shareUpstream(one, other) && prefixOf(one) !== prefixOf(other)),
  );
  if (!route) return;
  const cause = `could lead past the tool rules, because the route ${route.path} gives an upstream a second prefix`;
  report.refuse(place, `${cause}: remove this key or that route`);
}

/** Each app's rules cover its own host alone, so a folder that two apps serve is as open as the more open one. */
function checkOtherApps(report: Report, place: KeyPath, { files }: Backend, others: readonly AppConfig[]): void {
  const other = files && others.find((app) => backendsOf(app).some((one) => one.files && namesBelow(files, one.files)));
  if (!other) return;
  const cause = `holds files of the app "${other.name}", whose rules do not apply here`;
  report.warn([...place, "files"], `${cause}: give each app a folder of its own, or repeat the rules`);
}

/** An index page has two paths and must pass the rules of both, which someone who opens only one may not expect. */
function checkIndexPages(report: Report, place: KeyPath, app: AppConfig): void {
  app.rules.forEach(({ path, access }, at) => {
    if (access !== "public" || !(path.endsWith("/") || path.endsWith(`/${INDEX_PAGE}`))) return;
    if (!backendsOf(app).find((backend) => covers(backend.path ?? "/**", path))?.files) return;
    const twin = path.endsWith("/") ? path + INDEX_PAGE : path.slice(0, -INDEX_PAGE.length);
    if (app.rules.find((rule) => covers(rule.path, twin))?.access === "public") return;
    report.warn([...place, at, "path"], `stays closed, because the same page is also ${twin}: make that public too`);
  });
}

/** Whether the pattern `wide` matches every path that `narrow` does, in any letter case and with any final slash. */
function covers(wide: string, narrow: string): boolean {
  const segmentsOf = (pattern: string): string[] => pattern.toLowerCase().replace(/\/$/, "").split("/");
  const [outer, inner] = [segmentsOf(wide), segmentsOf(narrow)];
  const isOpenEnded = outer.at(-1) === "**";
  if (isOpenEnded) outer.pop();
  else if (outer.length !== inner.length) return false;
  return outer.every((segment, at) => segment === inner[at] || (segment === "*" && (inner[at] ?? "**") !== "**"));
}
