import { expect, test } from "vitest";
import { inEveryShape } from "../shapes/index.ts";
import { openSocket } from "../shapes/streams.ts";

const rules = [
  { path: "/docs/**", access: "public" },
  { path: "/admin/**", roles: ["admin"] },
];

const settings = ({ port }) => ({
  roles: { admin: { emails: ["root@example.com"] } },
  apps: [
    { name: "app", rules },
    { name: "strict", url: `http://wiki.localhost:${port}`, csrf: "token" },
  ],
});

const FORGED = {
  "Remote-User": "forged",
  Remote_User: "forged",
  "REMOTE-EMAIL": "forged",
  "Remote-Groups": "forged",
  "Remote-Roles": "forged",
  "Remote.Name": "forged",
  "X-Forwarded-User": "forged",
  "X-Auth-Request-Email": "forged",
  "Foyer-Assertion": "forged",
};

const AMBIGUOUS = [
  "/docs/../admin",
  "/docs/%2e%2e/admin",
  "/docs/..%2Fadmin",
  "/docs/%252e%252e/admin",
  "/docs/..;/admin",
  "/docs\\..\\admin",
  "//admin",
  "/ADMIN",
  "/admin/",
  "/%61dmin",
  "/admin;x=1",
  "/admin?/docs/",
];

inEveryShape(settings, (site, can) => {
  /** Someone signed in at the app that demands the CSRF token. */
  async function atStrictApp(email) {
    const agent = await site.signIn(email);
    agent.base = `http://wiki.localhost:${site.port}`;
    await agent.navigate("/");
    return { agent, token: (await agent.get("/_foyer/me")).json.csrfToken };
  }

  test("identity headers from a client never reach the app, on public routes either", async () => {
    const ada = await site.signIn("ada@example.com");
    const answers = [await site.agent().get("/docs/a", FORGED), await ada.get("/private", FORGED)];
    expect(answers.map(({ json }) => json.user)).toEqual([null, "ada@example.com"]);
    for (const { text } of answers) expect(text).not.toContain("forged");
    expect((await site.agent().get("/private", FORGED)).status).toBe(401);
  });

  test("a client cannot name another path or host for the rules to judge", async () => {
    const claims = { "x-original-url": `${site.url}/docs/a`, "x-forwarded-uri": "/docs/a", "x-rewrite-url": "/docs/a" };
    expect((await site.agent().get("/private", claims)).status).toBe(401);
    site.app.seen.length = 0;
    await site.agent().get("/docs/a", { host: "other.example.org" });
    expect(site.app.seen).toEqual([]);
  });

  test("the app gets its own cookies and credentials, and none of Foyer's", async () => {
    const ada = await site.signIn("ada@example.com");
    ada.cookies().set("theme", "dark");
    const { headers } = (await ada.get("/private", { authorization: "Basic b3du" })).json;
    expect(headers.authorization).toBe("Basic b3du");
    expect(headers.cookie).toEqual("theme=dark");
  });

  test("a path that some server reads as a private one is not let through as a public one", async () => {
    const callers = [site.agent(), await site.signIn("ada@example.com")];
    site.app.seen.length = 0;
    for (const path of AMBIGUOUS) {
      for (const caller of callers) expect([400, 401, 403], path).toContain((await caller.get(path)).status);
    }
    expect(site.app.seen).toEqual([]);
  });

  test("a path that is fine under every reading arrives unchanged", async () => {
    const target = "/docs/a%20b//c%2Fd?q=%2F..%2Fadmin&q=2";
    expect((await site.agent().get(target)).json.url).toBe(target);
  });

  test("an unsafe request with a cookie passes from the app's own origin alone", async () => {
    const ada = await site.signIn("ada@example.com");
    const from = (headers) => ada.post("/notes", { form: { a: "1" }, headers });
    expect((await from({ origin: site.url })).json.body).toBe("a=1");
    const refusals = [
      await from({ origin: "https://other.example.org" }),
      await from({ origin: `http://wiki.localhost:${site.port}` }),
      await from({ "sec-fetch-site": "same-site" }),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([403, 403, 403]);
    expect(refusals[0].json.error).toBe("csrf_failed");
  });

  test("csrf: token takes the session's own token in the header, and no other", async () => {
    const { agent, token } = await atStrictApp("ada@example.com");
    const other = await atStrictApp("grace@example.com");
    const statusWith = async (headers) => (await agent.post("/notes", { json: {}, headers })).status;
    expect(await statusWith({ "x-csrf-token": token })).toBe(200);
    expect(await statusWith({ "x-csrf-token": other.token })).toBe(403);
    expect(await statusWith({ origin: agent.base })).toBe(403);
  });

  if (can("read forms")) {
    test("csrf: token takes a form field, and the app still gets the whole body", async () => {
      const { agent, token } = await atStrictApp("ada@example.com");
      const text = "x".repeat(200_000);
      const posted = await agent.post("/notes", { form: { csrfToken: token, text } });
      expect(posted.json.body === `csrfToken=${token}&text=${text}`).toBe(true);
      expect((await agent.post("/notes", { form: { csrfToken: "wrong" } })).status).toBe(403);

      const body = `--b\r\nContent-Disposition: form-data; name="csrfToken"\r\n\r\n${token}\r\n--b--\r\n`;
      const headers = { "content-type": "multipart/form-data; boundary=b" };
      expect((await agent.post("/notes", { body, headers })).json.body).toBe(body);
    });
  }

  test("Foyer's own routes take no body over 64 KB", async () => {
    const ada = await site.signIn("ada@example.com");
    const answer = await ada.send("POST", "/_foyer/logout", { padding: "x".repeat(70_000) });
    expect([answer.status, answer.json.error]).toEqual([413, "body_too_large"]);
  });

  test("a WebSocket needs a session, the route's role and the app's own origin", async () => {
    const ada = await site.signIn("ada@example.com");
    expect(await (await openSocket(ada, "/live")).echo("hello")).toBe("hello");
    expect(site.app.seen.at(-1).user).toBe("ada@example.com");
    expect((await openSocket(site.agent(), "/live")).status).toBe(401);
    expect((await openSocket(ada, "/admin/live")).status).toBe(403);
    expect((await openSocket(ada, "/live", { origin: "https://other.example.org" })).status).toBe(403);
  });

  test("no shared cache may keep an answer to someone who is signed in", async () => {
    const ada = await site.signIn("ada@example.com");
    const shared = "?set=Cache-Control:public,max-age=60,s-maxage=60&set=CDN-Cache-Control:max-age=60";
    for (const path of ["/private", "/docs/a"]) {
      const { headers } = await ada.get(path + shared);
      expect(headers["cache-control"]).toMatch(/private|no-store/);
      expect(headers["cache-control"]).not.toMatch(/public|s-maxage/);
      expect(headers).not.toHaveProperty("cdn-cache-control");
      expect((await ada.get(path)).headers["cache-control"]).toMatch(/private|no-store/);
    }
    const { headers } = await site.agent().get(`/docs/a${shared}`);
    expect(headers["cache-control"]).toBe("public,max-age=60,s-maxage=60");
    expect(headers.vary).toContain("Cookie");
  });

  test("no cache may keep Foyer's own answers", async () => {
    expect((await site.agent().get("/_foyer/me")).headers["cache-control"]).toBe("no-store");
  });
});
