import { describe, expect, it } from "vitest";
import { startFoyer } from "../support/foyer.ts";

const HOME = "https://wiki.example.com";
const SIBLING = "https://blog.example.com";
const LISTED = "https://viewer.example.org";
const HANDSHAKE = { "sec-websocket-version": "13" };

async function signedIn(app = {}) {
  const foyer = await startFoyer({
    publicUrl: HOME,
    app,
    rules: [
      { path: "/docs", access: "public" },
      { path: "/shut", access: "deny" },
    ],
  });
  const ada = await foyer.signIn("ada@example.com");
  return { foyer, ada, csrfToken: (await ada.get("/_foyer/me")).json.csrfToken };
}

describe("an unsafe request with a cookie", () => {
  it.each([
    [{ origin: HOME, "sec-fetch-site": "same-origin" }, 200],
    [{ origin: HOME }, 200],
    [{ origin: "null", "sec-fetch-site": "same-origin" }, 200],
    [{ referer: `${HOME}/edit` }, 200],
    [{}, 200],
    [{ origin: SIBLING, "sec-fetch-site": "same-site" }, 403],
    [{ origin: SIBLING }, 403],
    [{ origin: `${HOME}.example.org` }, 403],
    [{ origin: "http://wiki.example.com" }, 403],
    [{ origin: "null" }, 403],
    [{ origin: HOME, "sec-fetch-site": "cross-site" }, 403],
    [{ "sec-fetch-site": "same-site" }, 403],
    [{ referer: `${HOME}.example.org/` }, 403],
  ])("with %j gets %i", async (headers, status) => {
    const { ada } = await signedIn();
    expect((await ada.post("/save", { headers })).status).toBe(status);
  });

  it("from elsewhere reaches a public route as nobody", async () => {
    const { ada } = await signedIn();
    expect((await ada.post("/docs", { headers: { origin: SIBLING } })).json.headers).not.toHaveProperty("remote-user");
  });

  it("is unsafe when an override header makes it so", async () => {
    const { ada } = await signedIn();
    expect((await ada.get("/save", { origin: SIBLING })).status).toBe(200);
    expect((await ada.get("/save", { origin: SIBLING, "x-http-method-override": "DELETE" })).status).toBe(403);
  });
});

describe("csrf: token", () => {
  it("needs the token as well as the right origin", async () => {
    const { ada, csrfToken } = await signedIn({ csrf: "token" });
    const statusOf = async (headers) => (await ada.post("/save", { headers })).status;
    expect(await statusOf({ origin: HOME })).toBe(403);
    expect(await statusOf({ origin: HOME, "x-csrf-token": "A".repeat(22) })).toBe(403);
    expect(await statusOf({ origin: SIBLING, "x-csrf-token": csrfToken })).toBe(403);
    expect(await statusOf({ origin: HOME, "x-csrf-token": csrfToken })).toBe(200);
  });

  it("takes it from a form, which reaches the app whole", async () => {
    const { ada, csrfToken } = await signedIn({ csrf: "token" });
    for (const text of ["short", "x".repeat(300_000)]) {
      expect((await ada.post("/save", { form: { csrfToken, text } })).json.body).toBe(
        `csrfToken=${csrfToken}&text=${text}`,
      );
    }
    const body = `--b\r\nContent-Disposition: form-data; name="csrfToken"\r\n\r\n${csrfToken}\r\n--b--\r\n`;
    expect(
      (await ada.post("/save", { body, headers: { "content-type": "multipart/form-data; boundary=b" } })).json.body,
    ).toBe(body);
    expect((await ada.post("/save", { form: { csrfToken: "wrong" } })).status).toBe(403);
  });
});

it("csrf: off frees the app's unsafe requests, but not its WebSockets or Foyer's own routes", async () => {
  const { ada, csrfToken } = await signedIn({ csrf: "off" });
  expect((await ada.post("/save", { headers: { origin: SIBLING } })).status).toBe(200);
  expect((await ada.get("/socket", { ...HANDSHAKE, origin: SIBLING })).json.error).toBe("csrf_failed");
  expect((await ada.post("/_foyer/logout", { headers: { origin: SIBLING, "x-csrf-token": csrfToken } })).status).toBe(
    403,
  );
});

describe("a page on an origin that the app lists", () => {
  const readable = { "access-control-allow-origin": LISTED, "access-control-allow-credentials": "true" };
  const preflight = (origin) => ({
    method: "OPTIONS",
    headers: { origin, "access-control-request-method": "PUT", "access-control-request-headers": "x-csrf-token" },
  });

  it("passes its preflight without the app hearing of it; another origin does not", async () => {
    const { foyer } = await signedIn({ cors: [LISTED] });
    expect(await foyer.agent().request("/save", preflight(LISTED))).toMatchObject({
      status: 204,
      headers: { ...readable, "access-control-allow-methods": "PUT", "access-control-allow-headers": "x-csrf-token" },
    });
    const other = await foyer.agent().request("/save", preflight(SIBLING));
    expect([other.status, other.headers["access-control-allow-origin"]]).toEqual([401, undefined]);
    expect(foyer.app.seen).toEqual([]);
  });

  it("can read 401, 403, the app's answers and /me, but not the account page", async () => {
    const { foyer, ada } = await signedIn({ cors: [LISTED] });
    const headers = { origin: LISTED, "sec-fetch-site": "cross-site" };
    expect(await foyer.agent().get("/save", headers)).toMatchObject({ status: 401, headers: readable });
    expect(await ada.get("/shut", headers)).toMatchObject({ status: 403, headers: readable });
    expect(await ada.post("/save", { headers })).toMatchObject({ status: 200, headers: readable });
    expect(await ada.get("/_foyer/me", headers)).toMatchObject({ status: 200, headers: readable });
    expect((await ada.get("/_foyer/account", headers)).headers).not.toHaveProperty("access-control-allow-origin");
    expect((await ada.get("/_foyer/me", { origin: SIBLING })).headers).not.toHaveProperty(
      "access-control-allow-origin",
    );
  });
});
