import { expect, test } from "vitest";
import { inEveryShape } from "../shapes/index.ts";

const KEY = "a-key-for-the-ci-service-0123456789";

const settings = {
  roles: { approver: { emails: ["root@example.com"], permissions: ["tickets:issue"] } },
  apiKeys: [{ name: "ci", key: KEY }],
  rules: [
    { path: "/jobs/*/log", ticket: "accept" },
    { path: "/approvals/**", via: ["token"], ticket: "require" },
  ],
};

inEveryShape(settings, (site) => {
  test("a personal token acts as its owner until it is revoked, and then does not fall back to a cookie", async () => {
    const ada = await site.signIn("ada@example.com");
    const { id, token } = (await ada.send("POST", "/_foyer/api/tokens", { name: "script" })).json;
    for (const headers of [{ authorization: `Bearer ${token}` }, { "x-api-key": token }]) {
      const answer = await site.agent().post("/notes", { json: { a: 1 }, headers });
      expect(answer.json).toMatchObject({ user: "ada@example.com", body: '{"a":1}' });
      expect(answer.text).not.toContain(token);
    }
    expect((await ada.send("DELETE", `/_foyer/api/tokens/${id}`)).status).toBe(204);
    expect((await ada.get("/notes", { authorization: `Bearer ${token}` })).status).toBe(401);
  });

  test("an API key admits its service, and a wrong one nobody", async () => {
    const answer = await site.agent().get("/notes", { "x-api-key": KEY });
    expect(answer.json.user).toBe("ci");
    expect(answer.text).not.toContain(KEY);
    expect((await site.agent().get("/notes", { "x-api-key": `${KEY}x` })).status).toBe(401);
  });

  test("a key is traded for a ticket that opens one path once", async () => {
    const request = { json: { path: "/jobs/7/log" }, headers: { "x-api-key": KEY } };
    const { ticket } = (await site.agent().post("/_foyer/api/tickets", request)).json;
    expect((await site.agent().get(`/jobs/8/log?ticket=${ticket}`)).status).toBe(401);
    const answer = await site.agent().get(`/jobs/7/log?from=1&ticket=${ticket}&to=2`);
    expect(answer.json.user).toBe("ci");
    expect(answer.json.url).toBe("/jobs/7/log?from=1&to=2");
    expect((await site.agent().get(`/jobs/7/log?ticket=${ticket}`)).status).toBe(401);
    expect(JSON.stringify(site.logs)).not.toContain(ticket);
  });

  test("an approval needs a key and a ticket, which reading does not spend", async () => {
    const root = await site.signIn("root@example.com");
    const { ticket } = (await root.send("POST", "/_foyer/api/tickets", { path: "/approvals/7" })).json;
    const both = { "x-api-key": KEY, "foyer-ticket": ticket };
    const approve = async (headers) => (await site.agent().post("/approvals/7", { json: {}, headers })).status;
    expect([401, 403]).toContain(await approve({ "x-api-key": KEY }));
    expect(await approve({ "foyer-ticket": ticket })).toBe(401);
    const review = await site.agent().get("/approvals/7", both);
    expect(review.status).toBe(200);
    expect(review.text).not.toContain(ticket);
    expect([await approve(both), await approve(both)]).toEqual([200, 401]);
  });
});
