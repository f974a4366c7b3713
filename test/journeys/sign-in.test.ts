import { expect, test } from "vitest";
import { inEveryShape } from "../shapes/index.ts";
import { callbackFor, signInThrough, startIdp } from "../support/idp.ts";

const settings = async ({ port }) => ({
  providers: [(await startIdp()).provider],
  apps: [{ name: "app" }, { name: "wiki", url: `http://wiki.localhost:${port}` }],
});

inEveryShape(settings, (site) => {
  test("a deep link leads through the provider and back to itself", async () => {
    const agent = site.agent();
    const page = await signInThrough(agent, "Ada@Example.com", "/report?from=1&to=2&q=a%26b");
    expect(page.json).toMatchObject({ url: "/report?from=1&to=2&q=a%26b", user: "ada@example.com" });
    expect((await agent.get("/_foyer/me")).json).toMatchObject({ user: { email: "ada@example.com" } });
  });

  test("an account that is not allowed gets a page that names it, and no session", async () => {
    const agent = site.agent();
    const page = await signInThrough(agent, "guest@example.org", "/report");
    expect(page.status).toBe(403);
    expect(page.text).toContain("guest@example.org");
    expect((await agent.get("/report")).status).toBe(401);
  });

  test("a callback that is opened in another browser signs nobody in", async () => {
    const other = site.agent();
    expect((await other.navigate(await callbackFor(site.agent(), "ada@example.com", "/report"))).status).toBe(400);
    expect((await other.get("/report")).status).toBe(401);
  });

  test("a sign-in that starts at a second host ends there, and holds at the first", async () => {
    const agent = site.agent();
    const link = `http://wiki.localhost:${site.port}/page?a=1`;
    const page = await signInThrough(agent, "ada@example.com", link);
    expect([page.url, page.json.user]).toEqual([link, "ada@example.com"]);
    expect((await agent.get("/report")).json.user).toBe("ada@example.com");
  });
});
