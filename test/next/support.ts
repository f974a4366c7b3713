// Installs Next.js into the user's cache, and builds and starts apps with it.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { root } from "../../scripts/project.js";
import { installFromNpm } from "../support/cached-programs.ts";
import { later } from "../support/cleanup.ts";
import { startProcess } from "../support/command.ts";

/** From the folder of an app, which is made beside `node_modules`. */
export const NEXT = "../node_modules/next/dist/bin/next";

/** With these, and `agentUpgrade` off, Next.js sends no telemetry and asks no registry for advisories or packages. */
export const OFFLINE = { NEXT_TELEMETRY_DISABLED: "1", NEXT_IGNORE_INCORRECT_LOCKFILE: "1" };
/** Turbopack follows no link out of its root, and Foyer's dependencies are linked from the checkout. */
const CONFIG = `import config from "./own.config.js";
export default { ...config, turbopack: { root: "/" }, experimental: { agentUpgrade: false, cpus: 1 } };`;

const PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==";

/** Under `/admin` are a page of each router and an image. */
const COMMON = {
  "package.json": '{ "type": "module" }',
  "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  "app/admin/report/page.js": "export default () => <p>secret report</p>;",
  "pages/admin/x.js": `export const getServerSideProps = () => ({ props: { text: "secret props" } });
    export default ({ text }) => <p>{text}</p>;`,
  "public/logo.png": Buffer.from(PIXEL, "base64"),
  "public/admin/chart.png": Buffer.from(PIXEL, "base64"),
};

async function finish(running) {
  if ((await running.exit) !== 0) throw new Error(running.stdout + running.stderr);
}

/** Builds `files` and the common ones with the built Foyer as a dependency. Returns the folder and the build's id. */
export async function buildApp({ "next.config.js": config = "export default {};", ...files }) {
  const folder = mkdtempSync(join(await installFromNpm("next", "test/next/packages"), "app-"));
  later(() => rmSync(folder, { recursive: true, force: true }));
  const all = { ...COMMON, ...files, "own.config.js": config, "next.config.js": CONFIG };
  for (const [name, content] of Object.entries(all)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  const foyer = join(folder, "node_modules/foyer-auth");
  for (const name of ["package.json", "dist"]) cpSync(join(root, name), join(foyer, name), { recursive: true });
  symlinkSync(join(root, "node_modules"), join(foyer, "node_modules"));
  await finish(startProcess(process.execPath, [NEXT, "build"], { cwd: folder, env: OFFLINE }));
  return { folder, buildId: readFileSync(join(folder, ".next/BUILD_ID"), "utf8") };
}

export async function startNext(folder, port) {
  const args = [NEXT, "start", "--hostname", "127.0.0.1", "--port", String(port)];
  const next = startProcess(process.execPath, args, { cwd: folder, env: OFFLINE });
  await next.waitFor(/Ready in/);
  return next;
}

/** The requests by which Next.js may give out the two pages under `/admin`. */
export function waysToAdmin(buildId) {
  const prefetch = { rsc: "1", "next-router-prefetch": "1" };
  return [
    ["/admin/x", {}],
    [`/_next/data/${buildId}/admin/x.json`, {}],
    [`/_next/data/${buildId}/admin/x.json`, { "x-nextjs-data": "1" }],
    ["/admin/report", {}],
    ["/admin/report", { rsc: "1" }],
    ["/admin/report", prefetch],
    ["/admin/report", { ...prefetch, "next-router-segment-prefetch": "/admin/report/__PAGE__" }],
  ];
}

/** Next.js redirects an RSC request once, to add a hash of its headers to the query. */
export async function load(agent, path, headers) {
  const answer = await agent.get(path, headers);
  return answer.status === 307 ? agent.get(answer.location, headers) : answer;
}
