import { createServer } from "node:http";
import http2 from "node:http2";
import { text } from "node:stream/consumers";
import { createAdaptorServer } from "@hono/node-server";
import fc from "fast-check";
import { Hono } from "hono";
import { expect, test } from "vitest";
import { engineOf } from "../../src/adapters/foyer.ts";
import * as forHono from "../../src/adapters/hono.ts";
import { protect } from "../../src/adapters/node.ts";
import { alignRawHeaders } from "../../src/adapters/raw-headers.ts";
import { reservedHeaders } from "../../src/engine/upstream/request-headers.ts";
import { rawAnswer } from "../gateway/wire.ts";
import { later } from "../support/cleanup.ts";
import { startLibrary } from "./start.ts";

const LATE = ["Remote-User: forged", "X-HTTP-Method-Override: forged", "Accept: forged", "constructor: forged"];

async function viewsOf(lines, before = () => {}) {
  const library = await startLibrary();
  const listener = protect(library.foyer, ({ headers, rawHeaders, headersDistinct }, response) => {
    views = JSON.stringify({ headers, rawHeaders, headersDistinct });
    response.end();
  });
  let views;
  await library.serve(
    createServer((request, response) => {
      before(request);
      listener(request, response);
    }),
  );
  await rawAnswer(library, "GET /open/a", lines);
  return views;
}

test("lines that are not in `headers` are in no view of the request", async () => {
  const late = LATE.flatMap((line) => line.split(": "));
  const views = await viewsOf(["Proxy: x", "Accept: judged"], ({ rawHeaders }) => rawHeaders.push(...late));
  expect(views).toContain('"Accept","judged"');
  expect(views).not.toContain("forged");
});

test("nor is a line that earlier code took out of `headers`, even where it put another in its place", async () => {
  const views = await viewsOf(["Remote-User: forged"], ({ headers }) => {
    delete headers["remote-user"];
    headers["x-something"] = "else";
  });
  expect(views).not.toContain("forged");
});

test("of several lines that node:http does not join, the app gets the one that was judged", async () => {
  const views = await viewsOf(["Referer: http://example.com/judged", "Referer: http://example.com/forged"]);
  expect(views).toContain('"Referer","http://example.com/judged"');
  expect(views).not.toContain("forged");
});

test("whatever was sent, the lines of each name say what the app's `headers` say, or nothing", () => {
  const name = fc.constantFrom("a", "A", "b", "constructor", "x-y");
  const value = fc.constantFrom("1", "2", "1, 2", "");
  const headers = fc.dictionary(fc.constantFrom("a", "b", "x-y"), value);
  fc.assert(
    fc.property(fc.array(fc.tuple(name, value), { maxLength: 4 }), headers, (lines, kept) => {
      const request = { rawHeaders: lines.flat(), httpVersionMajor: 1 };
      alignRawHeaders(request, kept);
      const said = new Map();
      for (let at = 0; at < request.rawHeaders.length; at += 2) {
        const [key, text] = [request.rawHeaders[at].toLowerCase(), request.rawHeaders[at + 1]];
        said.set(key, said.has(key) ? `${said.get(key)}, ${text}` : text);
      }
      const isSent = ([key]) => lines.some(([spelled]) => spelled.toLowerCase() === key);
      expect(said).toEqual(new Map(Object.entries(kept).filter(isSent)));
    }),
  );
});

test("a request that two Foyers admit keeps its `headersDistinct`", async () => {
  const outer = await startLibrary();
  const { foyer } = await startLibrary({ publicUrl: outer.url });
  const inner = protect(foyer, ({ headersDistinct }, response) => response.end(JSON.stringify(headersDistinct)));
  await outer.serve(createServer(protect(outer.foyer, inner)));
  expect(await rawAnswer(outer, "GET /open/a", ["Remote-User: forged", "X-Own: 1"])).toContain('"x-own":["1"]');
});

test("a mock request without `rawHeaders` is judged and cleaned by its `headers`", async () => {
  const { foyer, port } = await startLibrary();
  const host = `127.0.0.1:${port}`;
  const request = { method: "GET", url: "/open/a", headers: { host, "remote-user": "forged" }, socket: {} };
  expect(protect(foyer, ({ headers }) => headers)(request, { writableEnded: true })).toEqual({ host });
});

test("under Hono, an HTTP/2 request keeps its pseudo-headers, less the ticket", async () => {
  const { foyer, serve, url, port } = await startLibrary();
  const app = new Hono().use(forHono.protect(foyer));
  app.get("*", ({ env: { incoming }, json }) => json([incoming.headers, incoming.rawHeaders.join(" ")]));
  await serve(
    createAdaptorServer({ fetch: app.fetch, createServer: http2.createServer, overrideGlobalObjects: false }),
  );
  const session = http2.connect(url).on("error", () => {});
  later(() => session.destroy());
  const cookie = ["a=1", "foyer_session=stale", "b=2"];
  const [headers, lines] = JSON.parse(await text(session.request({ ":path": "/open/a?ticket=fyt_1", cookie })));
  expect(headers).toMatchObject({ ":authority": `127.0.0.1:${port}`, ":path": "/open/a", cookie: "a=1; b=2" });
  for (const line of [":method GET", ":path /open/a", "cookie a=1; b=2"]) expect(lines).toContain(line);
  expect(lines).not.toMatch(/ticket|foyer_session/);
});

test("no spelling of a header that is Foyer's to send reaches the app, whatever it starts and ends with", async () => {
  const rules = [{ path: "/**", access: "public" }];
  const { foyer, port } = await startLibrary({ app: { rules, headers: { user: "Who-Calls" } } });
  const host = `127.0.0.1:${port}`;
  const listener = protect(foyer, ({ headers }) => headers);
  const names = [...reservedHeaders(engineOf(foyer).core.compiled.config.apps[0]), "Forwarded", "X-Forwarded-Zone"];
  const marks = fc.constantFrom("", "-", "_", ".");
  expect(names).toContain("Who-Calls");
  fc.assert(
    fc.property(marks, marks, marks, (before, between, after) => {
      const forged = names.map((name) => [before + name.toLowerCase().replaceAll("-", between) + after, "forged"]);
      const request = { method: "GET", url: "/", headers: { host, ...Object.fromEntries(forged) }, socket: {} };
      expect(listener(request, { writableEnded: true })).toEqual({ host });
    }),
  );
});
