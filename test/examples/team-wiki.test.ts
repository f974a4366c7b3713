import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { linkOn } from "../support/agent.ts";
import { submit } from "../support/forms.ts";
import { DAY, MINUTE } from "../support/foyer.ts";
import { callbackFor, openPicker, signInThrough } from "../support/idp.ts";
import { startNginx } from "../support/nginx.ts";
import { freePort } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { inRepository, outcome, startExample, userOf } from "./example.ts";

const [OWNER, WRITER] = ["owner@example.com", "writer@example.org"];
const wiki = await startExample("team-wiki");
const csrfTokenOf = async (agent) => (await agent.get("/_foyer/me")).json.csrfToken;

test("anyone reads documents, and only collaborators read the rest", async () => {
  const [visitor, writer] = [wiki.agent(), await wiki.signIn(WRITER)];
  expect((await visitor.get("/api/documents")).json[0].title).toBe("Welcome");
  expect((await visitor.navigate("/documents/0")).text).toContain("Anyone may read this");
  const { id } = (await writer.send("POST", "/api/topics", { title: "First" })).json;
  for (const path of ["/api/topics", `/api/topics/${id}/messages`, "/api/proposals"]) {
    expect([outcome(await visitor.get(path)), outcome(await writer.get(path))]).toEqual(["401 unauthenticated", "200"]);
  }
  expect(outcome(await writer.get("/api/unlisted"))).toBe("403 denied");
});

test("writing goes by named permissions, and is attributed", async () => {
  const [owner, writer] = [await wiki.signIn(OWNER), await wiki.signIn(WRITER)];
  const topic = (await writer.send("POST", "/api/topics", { title: "Plans" })).json;
  expect(topic.author).toEqual({ id: (await userOf(writer)).id, email: WRITER });
  const { messages } = (await owner.send("POST", `/api/topics/${topic.id}/messages`, { text: "Yes" })).json;
  expect(messages[0].author.email).toBe(OWNER);
  const { id } = (await writer.send("POST", "/api/proposals", { title: "Rules" })).json;
  expect((await owner.send("POST", `/api/proposals/${id}/approval`)).json.approver.email).toBe(OWNER);
  expect((await wiki.agent().get("/api/documents")).json.at(-1)).toEqual({ title: "Rules", text: "" });
});

test("both collaborators have the same permissions, and a route needs the one that it names", async () => {
  const [owner, writer] = [await wiki.signIn(OWNER), await wiki.signIn(WRITER)];
  const permissionsOf = async (agent) => (await userOf(agent)).permissions;
  expect(await permissionsOf(writer)).toEqual(await permissionsOf(owner));
  const { id } = (await owner.send("POST", "/api/proposals", { title: "Style" })).json;
  const approve = async () => outcome(await writer.send("POST", `/api/proposals/${id}/approval`));
  const undo = wiki.edit(", proposal:approve]", "]");
  await expect.poll(() => permissionsOf(writer)).not.toContain("proposal:approve");
  expect(await approve()).toBe("403 forbidden");
  undo();
  await expect.poll(approve).toBe("200");
});

test("Sign in goes straight to Google every time, and signing out returns to the document", async () => {
  const agent = wiki.agent();
  let document = await agent.navigate("/documents/0?version=2");
  const { url } = document;
  for (const email of [WRITER, OWNER]) {
    const picker = await agent.click(document, "Sign in");
    expect(new URL(picker.url).origin).toBe(wiki.env.GOOGLE_ISSUER);
    document = await agent.click(picker, email);
    expect([document.url, (await userOf(agent)).email]).toEqual([url, email]);
    document = await submit(agent, document, "Sign out");
    expect([document.url, document.status, await userOf(agent)]).toEqual([url, 200, null]);
  }
});

test("the public page holds collaborator data only for a collaborator, and says so to caches", async () => {
  const writer = await wiki.signIn(WRITER);
  const own = await submit(writer, await writer.navigate("/"), "Create a topic", { title: "Not for visitors" });
  const anonymous = await wiki.agent().navigate("/");
  expect(own.text).toContain(`Not for visitors, by ${WRITER}`);
  expect(anonymous.text).toContain("Welcome");
  expect(anonymous.text).not.toMatch(/Not for visitors|@example|csrfToken|false|undefined/);
  expect(own.headers["cache-control"]).toContain("private");
  expect(anonymous.headers.vary).toContain("Cookie");
});

test("an email address that is not listed stays out, though its domain is the owner's", async () => {
  const agent = wiki.agent();
  expect(outcome(await agent.get(await callbackFor(agent, "stranger@example.com")))).toBe("403 not_allowed");
  expect(await userOf(agent)).toBeNull();
});

test("a session is stored as a hash, and an operator can end it", async () => {
  const owner = await wiki.signIn(OWNER);
  const parts = owner
    .cookies()
    .get("foyer_session")
    .match(/[\w-]{20,}/g);
  expect(wiki.stored()).toContain(OWNER);
  for (const part of parts) expect(wiki.stored()).not.toContain(part);
  expect((await wiki.foyer(["sessions", "end", OWNER])).code).toBe(0);
  await expect.poll(() => userOf(owner)).toBeNull();
});

test("a session slides for 30 days, and keeps its CSRF token", async () => {
  const writer = await wiki.signIn(WRITER);
  const token = await csrfTokenOf(writer);
  for (const _ of [1, 2]) {
    wiki.advance(29 * DAY);
    expect(outcome(await writer.get("/api/topics"))).toBe("200");
    expect(await csrfTokenOf(writer)).toBe(token);
  }
  wiki.advance(31 * DAY);
  expect(outcome(await writer.get("/api/topics"))).toBe("401 unauthenticated");
});

test("every mutation needs the session's own CSRF token, sign-out included", async () => {
  const [before, after] = [await wiki.signIn(WRITER), await wiki.signIn(WRITER)];
  const headers = { "x-csrf-token": await csrfTokenOf(before) };
  for (const path of [
    "/api/topics",
    "/api/topics/0/messages",
    "/api/proposals",
    "/api/proposals/0/approval",
    "/_foyer/logout",
  ]) {
    expect(outcome(await before.post(path, { json: {} })), path).toBe("403 csrf_failed");
    expect(outcome(await after.post(path, { json: {}, headers })), path).toBe("403 csrf_failed");
  }
  expect(await csrfTokenOf(before)).toBe(headers["x-csrf-token"]);
  const copy = before.copy();
  expect(outcome(await before.post("/_foyer/logout", { json: {}, headers }))).toBe("200");
  expect(outcome(await copy.post("/api/topics", { json: {}, headers }))).toBe("401 unauthenticated");
  await signInThrough(before, WRITER);
  expect(outcome(await before.post("/api/topics", { json: {}, headers }))).toBe("403 csrf_failed");
});

test("a sign-in in progress lasts 10 minutes", async () => {
  const finishAfter = async (ms) => {
    const agent = wiki.agent();
    const picker = await openPicker(agent);
    wiki.advance(ms);
    await agent.click(picker, WRITER);
    return (await userOf(agent))?.email;
  };
  expect([await finishAfter(9 * MINUTE), await finishAfter(10 * MINUTE)]).toEqual([WRITER, undefined]);
});

describe("behind nginx", needing("nginx", "openssl"), () => {
  test("it signs in over https, and a cache there mixes nothing up", async () => {
    const port = await freePort();
    const site = await startExample("team-wiki", { url: `https://wiki.example.com:${port}` });
    const request =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=wiki -keyout privkey.pem -out fullchain.pem";
    execFileSync("openssl", request.split(" "), { cwd: site.folder, stdio: "ignore" });
    const server = readFileSync(inRepository("examples/team-wiki/nginx.conf"), "utf8")
      .replace(":4180", `:${site.port}`)
      .replace("listen 443", `listen 127.0.0.1:${port}`)
      .replace("proxy_buffering off;", "")
      .replaceAll("/etc/ssl/wiki", site.folder);
    await startNginx(`proxy_cache_path ${site.folder}/cache keys_zone=all:1m; proxy_cache all; proxy_cache_valid 200 1h;
      add_header X-Cache $upstream_cache_status; ${server}`);
    const owner = await site.signIn(OWNER);
    expect(owner.cookies().has("__Host-foyer_session")).toBe(true);
    for (const state of ["MISS", "HIT"]) {
      expect((await owner.get("/")).text).toContain(OWNER);
      const anonymous = await site.agent().get("/");
      expect([anonymous.headers["x-cache"], anonymous.text.includes(OWNER)]).toEqual([state, false]);
    }
  });
});

test("development cannot be combined with https", async () => {
  const { code, stderr } = await wiki.foyer(["check"], { DEV_SIGN_IN: "true", PUBLIC_URL: "https://wiki.example.com" });
  expect([code, stderr]).toEqual([1, expect.stringContaining("refuses https")]);
});

test("a sign-in in progress survives a restart, and is good once", async () => {
  const agent = wiki.agent();
  const choice = linkOn(await openPicker(agent), WRITER);
  const copy = agent.copy();
  await wiki.restart();
  await agent.navigate(choice);
  expect((await userOf(agent)).email).toBe(WRITER);
  expect((await copy.navigate(choice)).status).toBe(400);
});

test("development offers each listed email address at the same URL, and makes a real session", async () => {
  await wiki.restart("dev");
  const agent = wiki.agent();
  const page = await agent.click(await agent.navigate("/"), "Sign in");
  expect(page.text.match(/Continue [^<]+/g)).toEqual([`Continue as ${OWNER}`, `Continue as ${WRITER}`]);
  await agent.click(page, WRITER);
  expect(outcome(await agent.post("/api/topics", { json: {} }))).toBe("403 csrf_failed");
  expect((await agent.send("POST", "/api/topics", { title: "Local" })).json.author.email).toBe(WRITER);
});
