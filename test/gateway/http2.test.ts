import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { constants, createSecureServer } from "node:http2";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { Http2Request } from "../../src/gateway/https/http2-request.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { MINUTE } from "../support/foyer.ts";
import { listen } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { answerOf, connectTls, cookieOf, http2Client, makePair, startHttps } from "./https.ts";
import { OPEN, rawApp } from "./wire.ts";

const { NGHTTP2_INTERNAL_ERROR: CUT_OFF, NGHTTP2_CANCEL, NGHTTP2_HTTP_1_1_REQUIRED } = constants;
const POST = { ":method": "POST" };
let pair;

async function start(settings = { rules: OPEN }) {
  pair ??= makePair("site");
  const foyer = await startHttps(pair, settings);
  return { foyer, ...(await http2Client(foyer)) };
}

const inFrontOf = async (server, settings = {}) =>
  start({ app: { upstream: await listen(server), rules: OPEN }, ...settings });

/** Frames written by hand, for what node:http2's client will not send. */
function frame(type, flags, id, payload) {
  const head = Buffer.alloc(9);
  head.writeUIntBE(payload.length, 0, 3);
  head.set([type, flags], 3);
  head.writeUInt32BE(id, 5);
  return Buffer.concat([head, payload]);
}

function headersFrame(foyer, id, flags, method, path = "/") {
  const fields = [":method", method, ":scheme", "https", ":authority", `localhost:${foyer.port}`, ":path", path];
  const literal = (text, at) => `${at % 2 ? "" : "\0"}${String.fromCharCode(text.length)}${text}`;
  return frame(1, 4 | flags, id, Buffer.from(fields.map(literal).join(""), "latin1"));
}

async function rawHttp2(foyer, options = {}) {
  const socket = await connectTls(foyer, { ALPNProtocols: ["h2"], ...options });
  socket.write(Buffer.concat([Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"), frame(4, 0, 0, Buffer.alloc(0))]));
  await once(socket, "data");
  socket.write(frame(4, 1, 0, Buffer.alloc(0)));
  return socket.resume();
}

describe("over HTTP/2", needing("openssl"), () => {
  it("a request is judged and forwarded as over HTTP/1.1, with a cookie that comes in pieces", async () => {
    const { foyer, ask } = await start({});
    expect((await ask("/a")).json.error).toBe("unauthenticated");
    const crumbs = Array.from({ length: 1000 }, (_, at) => `c${at}=1`);
    const cookie = [...crumbs, cookieOf(await foyer.signIn("ada@example.com"))];
    const { json } = await ask("/a?b", { cookie, "remote-user": "root", "x-forwarded-for": "203.0.113.9" });
    expect(json).toMatchObject({ method: "GET", url: "/a?b", body: "" });
    expect(json.headers).toMatchObject({
      host: `localhost:${foyer.port}`,
      cookie: crumbs.join("; "),
      "remote-user": "ada@example.com",
      "x-forwarded-for": "127.0.0.1",
      "x-forwarded-proto": "https",
    });
    expect(json.headers["transfer-encoding"]).toBeUndefined();
    const forged = await ask("/a", { ...POST, cookie, origin: "https://elsewhere.example" }, "x");
    expect(forged.json.error).toBe("csrf_failed");
  });

  const manyLines = Object.fromEntries(Array.from({ length: 901 }, (_, at) => [`x-${at}`, "1"]));
  it.each([
    ["a Host that differs from :authority", "/", { host: "other.example" }, "invalid_request"],
    ["an unknown :authority", "/", { ":authority": "other.example" }, "unknown_host"],
    ["a method in lower case", "/", { ":method": "delete" }, "invalid_request"],
    ["a raw byte in the path", "/caf\xe9", {}, "invalid_request"],
    ["a fragment", "/a#b", {}, "invalid_request"],
    ["a long path", `/${"a".repeat(17_000)}`, {}, "url_too_long"],
    ["large headers", "/", { a: "a".repeat(35_000), b: "b".repeat(35_000) }, "headers_too_large"],
    ["many headers", "/", manyLines, "headers_too_large"],
  ])("%s is refused", async (_, path, headers, error) => {
    const { foyer, ask } = await start();
    await ask("/_foyer/healthz");
    const { json } = await ask(path, { ":authority": `localhost:${foyer.port}`, ...headers });
    expect([json.error, foyer.app.seen]).toEqual([error, []]);
  });

  it("CONNECT is refused, and a value with a space around it never reaches the app", async () => {
    const { foyer, session, ask } = await start();
    const tunnel = session.request({ ":method": "CONNECT", ":authority": `localhost:${foyer.port}` });
    expect((await once(tunnel, "response"))[0][":status"]).toBe(400);
    await ask("/", { "x-padded": " value" });
    expect(foyer.app.seen.filter(({ headers }) => "x-padded" in headers)).toEqual([]);
  });

  it("a body without a length arrives whole, at the app and at Foyer's own routes", async () => {
    const { ask, open } = await start();
    const body = "x".repeat(3_000_000);
    expect((await ask("/", POST, body)).json.body.length).toBe(body.length);
    expect((await ask("/", { ":method": "GET" }, "GET /smuggled HTTP/1.1\r\n\r\n")).json.body).toContain("/smuggled");
    const form = { ...POST, "content-type": "application/x-www-form-urlencoded" };
    const discovery = await ask("/.well-known/oauth-authorization-server/_foyer");
    const { pathname } = new URL(discovery.json.token_endpoint);
    expect((await ask(pathname, form, "grant_type=other&client_id=foyer-cli")).json.error).toBe(
      "unsupported_grant_type",
    );

    const waiting = open("/", { ...POST, expect: "100-continue" });
    waiting.on("continue", () => waiting.end("late"));
    expect((await answerOf(waiting)).json.body).toBe("late");
  });

  it.each([0, NGHTTP2_CANCEL])("an upload that is reset with code %i is not passed on as whole", async (code) => {
    const app = createServer();
    const { foyer } = await inFrontOf(app);
    const socket = await rawHttp2(foyer);
    socket.write(Buffer.concat([headersFrame(foyer, 1, 0, "PUT"), frame(0, 0, 1, Buffer.from("half"))]));
    const [request] = await once(app, "request");
    socket.write(frame(3, 0, 1, Buffer.from([0, 0, 0, code])));
    await new Promise((resolve) => request.on("close", resolve).resume());
    expect(request.complete).toBe(false);
  });

  it("a request whose stream is reset without an error is not complete", async () => {
    pair ??= makePair("site");
    const server = createSecureServer(pair);
    const place = { port: Number(new URL(await listen(server)).port) };
    const socket = await rawHttp2(place);
    socket.write(Buffer.concat([headersFrame(place, 1, 0, "PUT"), frame(0, 0, 1, Buffer.from("half"))]));
    const [stream, fields, , rawFields] = await once(server, "stream");
    const request = new Http2Request(stream, fields, rawFields).resume();
    socket.write(frame(3, 0, 1, Buffer.alloc(4)));
    await once(request, "close");
    expect(request.complete).toBe(false);
  });

  it("what apps send over HTTP/1.1 is carried: repeated headers, hints, trailers and empty answers", async () => {
    const answers = {
      "/repeats":
        "HTTP/1.1 103 Early Hints\r\nLink: </a.css>; rel=preload\r\n\r\nHTTP/1.1 200 Fine\r\nETag: a\r\nETag: b\r\n" +
        "X-Content-Type-Options: nosniff\r\nX-Content-Type-Options: nosniff\r\nSet-Cookie: a=1\r\nSet-Cookie: b=2\r\n" +
        "X-Name: caf\xe9\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\nX-Sum: 7\r\n\r\n",
      "/204": "HTTP/1.1 204 No Content\r\nContent-Length: 0\r\n\r\n",
      "/205": "HTTP/1.1 205 Reset Content\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
      "/304": "HTTP/1.1 304 Not Modified\r\n\r\n",
      "/999": "HTTP/1.1 999 Odd\r\nContent-Length: 0\r\n\r\n",
      "/head": "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n",
    };
    const { foyer, open, ask } = await inFrontOf(
      rawApp((socket, request) => socket.write(answers[request.split(" ")[1]], "latin1")),
    );
    const stream = open("/repeats");
    const [[hints], [trailers], answer] = await Promise.all([
      once(stream, "headers"),
      once(stream, "trailers"),
      answerOf(stream),
    ]);
    expect([hints.link, answer.text, trailers["x-sum"]]).toEqual(["</a.css>; rel=preload", "ok", "7"]);
    expect(answer.headers).toMatchObject({ etag: "a, b", "set-cookie": ["a=1", "b=2"], "x-name": "caf\xe9" });
    for (const status of [204, 205, 304]) expect(await ask(`/${status}`)).toMatchObject({ status, reset: 0 });
    expect((await ask("/999")).json.error).toBe("upstream_unavailable");
    expect((await ask("/head", { ":method": "HEAD" })).headers["content-length"]).toBe("5");
    await expect.poll(() => foyer.engine.streams.size).toBe(0);
  });

  it("an answer that breaks off ends with an error, and a client that leaves frees the app", async () => {
    const app = createServer();
    const { foyer, open } = await inFrontOf(app);
    const download = open("/");
    const [, response] = await once(app, "request");
    response.write("half");
    await once(download, "data");
    response.destroy();
    expect(await download.reset).toBe(CUT_OFF);

    for (const method of ["GET", "HEAD"]) {
      const left = open("/", { ":method": method });
      const [, unanswered] = await once(app, "request");
      left.close(NGHTTP2_CANCEL);
      await once(unanswered, "close");
    }
    expect(foyer.engine.streams.size).toBe(0);
  });

  it("a connection that breaks just before a write frees its streams", async () => {
    const app = createServer();
    const { foyer } = await inFrontOf(app);
    const tcp = connect(foyer.port, "127.0.0.1");
    const socket = await rawHttp2(foyer, { socket: tcp });
    socket.write(headersFrame(foyer, 1, 1, "GET"));
    const [, unanswered] = await once(app, "request");
    // Foyer answers the first PING before it hears of the reset. That write fails, and the next one never ends.
    const [ping, data] = [frame(6, 0, 0, Buffer.alloc(8)), frame(0, 0, 3, Buffer.alloc(16_000))];
    socket.write(Buffer.concat([ping, headersFrame(foyer, 3, 0, "PUT"), data, data, ping]));
    tcp.resetAndDestroy();
    await expect.poll(() => unanswered.closed, { timeout: 5000 }).toBe(true);
    expect(foyer.engine.streams.size).toBe(0);
  });

  it("signing out ends that person's stream, and not its neighbours on the connection", async () => {
    const { foyer, open, ask } = await start({});
    const [ada, bob] = [await foyer.signIn("ada@example.com"), await foyer.signIn("bob@example.com")];
    const [hers, his] = [ada, bob].map((agent) => open("/stream", { cookie: cookieOf(agent) }));
    await Promise.all([once(hers, "data"), once(his, "data")]);
    const cookie = cookieOf(ada);
    const page = await ask("/_foyer/logout", { cookie, accept: "text/html" });
    const [, name, value] = /type="hidden" name="(\w*csrf\w*)" value="([^"]+)"/.exec(page.text);
    const form = { ...POST, cookie, origin: foyer.url, "content-type": "application/x-www-form-urlencoded" };
    await ask("/_foyer/logout", form, `${name}=${value}`);
    expect(await hers.reset).toBe(CUT_OFF);
    expect((await ask("/", { cookie })).json.error).toBe("unauthenticated");
    expect([his.closed, foyer.engine.streams.size]).toEqual([false, 1]);
  });

  it("a folder is served: whole, in ranges, conditionally and for HEAD", async () => {
    const files = scratchFolder();
    writeFileSync(join(files, "big.txt"), "0123456789".repeat(200_000));
    const { foyer, ask, open } = await start({ app: { upstream: undefined, files, rules: OPEN } });
    const whole = await ask("/big.txt");
    expect([whole.text.length, whole.reset]).toEqual([2_000_000, 0]);
    expect(await ask("/big.txt", { range: "bytes=2-4" })).toMatchObject({ status: 206, text: "234" });
    expect(await ask("/big.txt", { "if-none-match": whole.headers.etag })).toMatchObject({ status: 304, reset: 0 });
    expect((await ask("/big.txt", { ":method": "HEAD" })).headers["content-length"]).toBe("2000000");
    expect((await ask("/none")).json.error).toBe("not_found");
    const left = open("/big.txt");
    await once(left, "response");
    left.close(NGHTTP2_CANCEL);
    await expect.poll(() => foyer.engine.streams.size).toBe(0);
  });

  it("NTLM is sent back to HTTP/1.1 before it reaches the app", async () => {
    const { foyer, ask } = await start();
    expect((await ask("/", { authorization: "NTLM TlRMTVNTUAAB" })).reset).toBe(NGHTTP2_HTTP_1_1_REQUIRED);
    expect(foyer.app.seen).toEqual([]);
  });

  it("a connection has at most 128 streams at once", async () => {
    const { foyer } = await start();
    const socket = await rawHttp2(foyer);
    const ids = Array.from({ length: 129 }, (_, at) => 2 * at + 1);
    socket.write(Buffer.concat(ids.slice(0, -1).map((id) => headersFrame(foyer, id, 1, "GET", "/stream"))));
    await expect.poll(() => foyer.app.seen.length, { timeout: 10_000 }).toBe(128);
    socket.write(headersFrame(foyer, ids.at(-1), 1, "GET", "/stream"));
    await new Promise((resolve) => socket.on("close", resolve));
    expect(foyer.app.seen.length).toBe(128);
  });

  it("a connection that resets many streams gets no more, and keeps those that it has", async () => {
    const { foyer, session, open, ask } = await start();
    const kept = open("/stream");
    await once(kept, "data");
    const cancel = async (count) => {
      for (let done = 0; done < count && !session.closed; done += 50) {
        const streams = Array.from({ length: 50 }, () => open("/_foyer/healthz", POST));
        await Promise.all(streams.map((stream) => once(stream, "response")));
        await Promise.all(streams.map((stream) => stream.destroy(new Error("cancelled")).reset));
      }
    };
    await cancel(250);
    foyer.clock.advance(11_000);
    await cancel(250);
    expect((await ask("/")).status).toBe(200);
    const goaway = once(session, "goaway");
    await cancel(50);
    open("/_foyer/healthz", POST).on("response", function () {
      this.destroy(new Error("cancelled"));
    });
    await goaway;
    expect(kept.closed).toBe(false);
  });

  it("an upload whose first byte comes after a sweep is not taken for a stalled one", async () => {
    const { open } = await start();
    const late = open("/", POST);
    const answer = Promise.race([once(late, "response").then(([fields]) => fields[":status"]), late.reset]);
    // Stalled connections are looked for once a second.
    await sleep(1500);
    late.end("late");
    expect(await answer).toBe(200);
  });

  it("a stalled upload is dropped alone, and an idle connection later", async () => {
    const { foyer, session, open, ask } = await start();
    const stalled = open("/", POST);
    stalled.write("half");
    await expect.poll(() => foyer.app.seen.length).toBe(1);
    const ticking = setInterval(() => foyer.clock.advance(MINUTE / 2), 300);
    expect(await stalled.reset).toBe(CUT_OFF);
    clearInterval(ticking);
    expect((await ask("/")).status).toBe(200);
    await expect.poll(() => foyer.engine.streams.size).toBe(0);
    const closed = new Promise((resolve) => session.on("close", resolve));
    foyer.clock.advance(3 * MINUTE);
    await closed;
  });

  it("a shutdown lets requests finish, ends event streams, and waits for no silent client", async () => {
    const app = createServer(({ url }, response) => {
      if (url === "/events") response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n");
    });
    const { foyer, session, open, ask } = await inFrontOf(app, { shutdown: { timeout: "1h" } });
    const events = open("/events");
    await once(events, "data");
    const slow = ask("/slow");
    const [, response] = await once(app, "request");
    (await rawHttp2(foyer)).pause();
    const stopped = foyer.stop();
    await once(session, "goaway");
    expect(await events.reset).toBe(0);
    response.end("done");
    expect(await slow).toMatchObject({ status: 200, text: "done", reset: 0 });
    await stopped;
  });
});
