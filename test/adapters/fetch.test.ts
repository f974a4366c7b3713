import { once } from "node:events";
import { expect, test } from "vitest";
import { accessSignal, protect } from "../../src/adapters/fetch.ts";
import { signInAs } from "../../src/adapters/testing.ts";
import { startLibrary } from "./start.ts";

async function start(handler, settings = {}, options = {}) {
  const library = await startLibrary(settings);
  const handle = protect(library.foyer, handler, options);
  const { headers } = await signInAs(library.foyer, "ada@example.com");
  const send = (path, init = {}, ...rest) => handle(new Request(library.url + path, { headers, ...init }), ...rest);
  return { ...library, handle, headers, send, signOut: () => send("/_foyer/logout", { method: "POST" }) };
}

test("the Host header names the app where a proxy has rewritten the URL, and the URL does without one", async () => {
  const { handle, headers, url } = await start((_, principal) => new Response(principal.email));
  const { cookie } = headers;
  expect(await (await handle(new Request("http://localhost:3000/", { headers }))).text()).toBe("ada@example.com");
  expect(await (await handle(new Request(url, { headers: { cookie } }))).text()).toBe("ada@example.com");
  expect((await handle(new Request(url, { headers: { cookie, host: "other.example.org" } }))).status).toBe(421);
});

test("forwarding headers count only from a peer that is named and trusted, and further arguments are passed on", async () => {
  const handler = (request, _, info) => Response.json([request.headers.get("x-forwarded-for"), info]);
  const { send } = await start(handler, { trustedProxies: ["10.0.0.1"] }, { peer: (_, info) => info.address });
  const from = async (info) => (await send("/open/a", { headers: { "x-forwarded-for": "192.0.2.1" } }, info)).json();
  expect(await from({ address: "10.0.0.1" })).toEqual(["192.0.2.1", { address: "10.0.0.1" }]);
  expect(await from({})).toEqual([null, {}]);
});

test("a response whose headers are immutable is amended, and several cookies stay apart", async () => {
  const cookies = [
    ["set-cookie", "a=1"],
    ["set-cookie", "b=2"],
  ];
  const { send } = await start(({ url }) =>
    url.endsWith("/away")
      ? Response.redirect("https://example.org/")
      : new Response(null, { status: 204, headers: cookies }),
  );
  const { status, headers } = await send("/away");
  expect([status, headers.get("location"), headers.get("cache-control")]).toEqual([
    302,
    "https://example.org/",
    "private",
  ]);
  expect((await send("/")).headers.getSetCookie()).toEqual(["a=1", "b=2"]);
});

test("HEAD gets no body from Foyer or the app, whose stream is cancelled", async () => {
  let cancels = 0;
  const { send } = await start(() => new Response(new ReadableStream({ cancel: () => void cancels++ })));
  const answers = [await send("/", { method: "HEAD" }), await send("/_foyer/me", { method: "HEAD" })];
  expect(answers.map(({ status, body }) => [status, body])).toEqual([
    [200, null],
    [200, null],
  ]);
  expect(cancels).toBe(1);
});

test("a download fails, and does not just stop, when access ends, even if that was before its first read", async () => {
  const { send, signOut } = await start(() => new Response(new ReadableStream()));
  const [reading, unread] = [(await send("/")).text().catch((error) => error.message), await send("/")];
  await signOut();
  expect(await reading).toContain("access has ended");
  await expect(unread.text()).rejects.toThrow("access has ended");
});

test("an answer that is ready only after access has ended is withheld", async () => {
  const { send, signOut } = await start(async (request) => {
    await Promise.all([once(accessSignal(request), "abort"), signOut()]);
    return new Response("private");
  });
  expect((await send("/")).status).toBe(401);
});

test("a handler that fails, or whose body does, leaves no watch behind", async () => {
  const broken = () => new Response(new ReadableStream({ pull: (stream) => stream.error(new Error("broken")) }));
  const { send, streams } = await start(({ url }) => (url.endsWith("/body") ? broken() : undefined));
  await expect(send("/")).rejects.toThrow("must return a Response");
  await expect((await send("/body")).text()).rejects.toThrow("broken");
  expect(streams.size).toBe(0);
});

test("only the start of an endless form is read, and a body that was read earlier is a fault that denies", async () => {
  const { send, handle, headers, url, logs } = await start(() => new Response(), { app: { csrf: "token" } });
  const form = { cookie: headers.cookie, "content-type": "application/x-www-form-urlencoded" };
  const body = new ReadableStream({ pull: (stream) => stream.enqueue(Buffer.alloc(10_000, "x")) });
  expect((await send("/", { method: "POST", headers: form, body, duplex: "half" })).status).toBe(403);

  const used = new Request(url, { method: "POST", headers: form, body: "a=1" });
  await used.text();
  expect((await handle(used)).status).toBe(500);
  expect(logs.find(({ level }) => level === "error").error).toContain("read before protect()");
});
