import { describe, expect, it } from "vitest";
import { DAY, HOUR, startFoyer } from "../support/foyer.ts";

const settings = { roles: { admin: { emails: ["ada@example.com"] } }, rules: [{ path: "/open/**", access: "public" }] };

async function streamOf(agent, path = "/stream") {
  const response = await agent.open(path);
  expect(response.statusCode).toBe(200);
  return response.on("error", () => {}).resume();
}

describe("an open stream", () => {
  it.each([
    ["its person signs out", (_, ada) => ada.send("POST", "/_foyer/logout")],
    ["its person leaves the allowlist", (foyer) => foyer.reconfigure({ allow: { emails: ["bob@example.com"] } })],
    ["its person loses a role that the app was told of", (foyer) => foyer.reconfigure({ roles: {} })],
    ["a rule now refuses it", (foyer) => foyer.reconfigure({ rules: [{ path: "/stream", access: "deny" }] })],
  ])("is closed when %s, and others stay open", async (_, revoke) => {
    const foyer = await startFoyer(settings);
    const ada = await foyer.signIn("ada@example.com");
    const hers = await streamOf(ada);
    const his = await streamOf(await foyer.signIn("bob@example.com"), "/other/stream");
    await revoke(foyer, ada);
    await expect.poll(() => hers.destroyed).toBe(true);
    expect([his.destroyed, foyer.engine.streams.size]).toEqual([false, 1]);
  });

  it.each([
    ["runs out", {}, 31 * DAY],
    ["is due to be verified again", { reverify: "1h" }, 2 * HOUR],
  ])("is closed when its session %s", async (_, session, later) => {
    const foyer = await startFoyer({ session });
    const stream = await streamOf(await foyer.signIn("ada@example.com"));
    foyer.clock.advance(later);
    await expect.poll(() => stream.destroyed).toBe(true);
  });

  it("on a public route is closed when the person it was told of signs out, or the route stops being public", async () => {
    const foyer = await startFoyer(settings);
    const ada = await foyer.signIn("ada@example.com");
    const [hers, anonymous] = [await streamOf(ada, "/open/stream"), await streamOf(foyer.agent(), "/open/stream")];
    await ada.send("POST", "/_foyer/logout");
    await expect.poll(() => hers.destroyed).toBe(true);
    expect(anonymous.destroyed).toBe(false);
    foyer.reconfigure({ rules: [] });
    await expect.poll(() => anonymous.destroyed).toBe(true);
  });

  it("does not miss a revocation between its decision and its start", async () => {
    const foyer = await startFoyer();
    const ada = await foyer.signIn("ada@example.com");
    const headers = { host: `127.0.0.1:${foyer.port}`, cookie: ada.cookieHeader() };
    const pass = await foyer.engine.handle({ method: "GET", target: "/stream", headers });
    foyer.reconfigure({ allow: { domains: ["example.org"] } });
    await expect(new Promise((ended) => foyer.engine.streams.watch(pass, ended))).resolves.toBeUndefined();
  });
});
