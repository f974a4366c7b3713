import { expect, test } from "vitest";
import { inEveryShape } from "../shapes/index.ts";
import { NAVIGATION } from "../support/agent.ts";

const settings = {
  roles: { admin: { emails: ["root@example.com"] }, editor: { groups: ["writers"], permissions: ["topic:create"] } },
  rules: [
    { path: "/docs/**", access: "public" },
    { path: "/internal/**", access: "deny" },
    { path: "/admin/**", roles: ["admin"] },
    { path: "/topics", methods: ["POST"], permissions: ["topic:create"] },
  ],
};

inEveryShape(settings, (site) => {
  test("an anonymous page load is sent to sign in, and a script gets 401", async () => {
    const page = await site.agent().get("/report?a=1&b=2", NAVIGATION);
    expect([page.status, page.location]).toEqual([302, `${site.url}/_foyer/login?next=%2Freport%3Fa%3D1%26b%3D2`]);
    const call = await site.agent().get("/report");
    expect(call.status).toBe(401);
    expect(call.json).toMatchObject({
      error: "unauthenticated",
      login_url: `${site.url}/_foyer/login?next=%2Freport`,
    });
    expect(site.app.seen.filter(({ url }) => url.startsWith("/report"))).toEqual([]);
  });

  test("a public route serves anyone, and still learns who is signed in", async () => {
    expect((await site.agent().get("/docs/a")).json.user).toBe(null);
    const ada = await site.signIn("ada@example.com");
    expect((await ada.get("/docs/a")).json.user).toBe("ada@example.com");
  });

  test("a role opens its routes to its holders alone, and a denied route opens to nobody", async () => {
    const [ada, root] = [await site.signIn("ada@example.com"), await site.signIn("root@example.com")];
    expect((await root.get("/admin/users")).json).toMatchObject({ user: "root@example.com", roles: ["admin"] });
    const refusals = [await ada.get("/admin/users"), await root.get("/internal/x")];
    expect(refusals.map(({ status }) => status)).toEqual([403, 403]);
    expect(refusals.map(({ json }) => json.error)).toEqual(["forbidden", "denied"]);
  });

  test("a permission is asked of the rule's method only, however that is named", async () => {
    const ada = await site.signIn("ada@example.com");
    const writer = await site.signIn("writer@example.com", { groups: ["writers"] });
    expect((await ada.get("/topics")).status).toBe(200);
    expect((await ada.send("POST", "/topics", {})).status).toBe(403);
    expect((await ada.get("/topics", { "x-http-method-override": "POST" })).status).toBe(403);
    expect((await writer.send("POST", "/topics", { title: "a" })).json.body).toBe('{"title":"a"}');
  });
});
