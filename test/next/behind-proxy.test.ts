// Checks that a rule for a page closes the other routes to it, in a real Next.js app behind the reverse proxy.
// @module-tag real
import { beforeAll, expect, it } from "vitest";
import { recipe, startRecipe, untilListening, userShell } from "../recipes/support.ts";
import { startFoyer } from "../support/foyer.ts";
import { freePort } from "../support/ports.ts";
import { buildApp, load, NEXT, OFFLINE, waysToAdmin } from "./support.ts";

let buildId;
let config;
let ada;
let bob;

beforeAll(async () => {
  const built = await buildApp({ "public/manifest.webmanifest": '{ "name": "Shop" }' });
  const port = await freePort();
  buildId = built.buildId;
  const [settings, command] = recipe("Next.js", { 3000: port, "npx next": `"${process.execPath}" ${NEXT}` });
  config = settings;
  userShell(OFFLINE).serve(command, built.folder);
  await untilListening({ host: "127.0.0.1", port });
  const foyer = await startFoyer({
    roles: { editor: { emails: ["ada@example.com"] } },
    app: { upstream: `http://127.0.0.1:${port}` },
    rules: ["/admin/report", "/admin/x", "/admin/chart.png"].map((path) => ({ path, roles: ["editor"] })),
  });
  [ada, bob] = [await foyer.signIn("ada@example.com"), await foyer.signIn("bob@example.com")];
}, 600_000);

it("a rule for a page covers its data, RSC and prefetch requests", async () => {
  for (const [path, headers] of waysToAdmin(buildId)) {
    const label = JSON.stringify([path, headers]);
    expect((await load(ada, path, headers)).text, label).toContain("secret");
    expect((await load(bob, path, headers)).json?.error, label).toBe("forbidden");
  }
});

it.each([
  "/admin/report.rsc",
  "/admin/report.html",
  "/admin/report.segments/admin/report/__PAGE__.segment.rsc",
  "/_next/static/%2e%2e/server/app/admin/report.html",
])("a file that Next.js builds for a page is not served at %s", async (path) => {
  expect((await bob.get(path)).status).toBe(404);
});

it("a rule for an image covers the optimizer's copy of it", async () => {
  const optimized = (agent, file) => agent.get(`/_next/image?url=${encodeURIComponent(file)}&w=64&q=75`);
  expect((await optimized(bob, "/logo.png")).headers["content-type"]).toBe("image/png");
  expect((await optimized(ada, "/admin/chart.png")).headers["content-type"]).toBe("image/png");
  expect((await optimized(bob, "/admin/chart.png")).json.error).toBe("forbidden");
});

it("the recipe keeps /admin to editors, and gives the web manifest to anyone", async () => {
  const foyer = await startRecipe(config);
  const [editor, other] = [await foyer.signIn("ada@example.com"), await foyer.signIn("bob@example.com")];
  for (const [path, headers] of waysToAdmin(buildId)) {
    expect((await load(editor, path, headers)).text).toContain("secret");
    expect((await load(other, path, headers)).json?.error).toBe("forbidden");
  }
  expect((await other.get("/logo.png")).status).toBe(200);
  expect((await foyer.agent().get("/logo.png")).json.error).toBe("unauthenticated");
  expect((await foyer.agent().get("/manifest.webmanifest")).json).toEqual({ name: "Shop" });
});
