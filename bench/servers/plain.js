// The baselines and Foyer's library, each with the same handler: node plain.js KIND PORT [CONFIG | UPSTREAM]
import { hash, randomBytes } from "node:crypto";
import { createServer } from "node:http";

import { keepNextTickFast } from "../../dist/http/next-tick.js";

// Foyer does this, so every baseline does.
keepNextTickFast();

const [kind, port, argument] = process.argv.slice(2);

const greet = (response, email) => response.writeHead(200, { "content-type": "text/plain" }).end(`hello ${email}`);

async function foyer() {
  const { createFoyer } = await import("../../dist/index.js");
  return createFoyer(argument);
}

/** Foyer's Express adapter does this too, and it speeds Express itself up: a fair baseline has it. */
function loosen(request, response, next) {
  const [{ method }, { sendDate }] = [request, response];
  delete request.method;
  delete response.sendDate;
  request.method = method;
  response.sendDate = sendDate;
  next();
}

async function express(middleware) {
  const app = (await import("express")).default();
  if (middleware) app.use(middleware);
  return app.use((request, response) => response.send(`hello ${request.principal?.email ?? "nobody"}`));
}

const people = new Map();

/** The floor: what any check of a stored session must do, with no rule, expiry or revocation. It believes any cookie. */
function personOf({ headers: { cookie } }) {
  const key = hash("sha256", cookie.slice(cookie.indexOf("foyer_session=")), "base64url");
  return people.get(key) ?? people.set(key, newPerson(people.size)).get(key);
}

/** With identity headers as many and as long as Foyer's. */
function newPerson(number) {
  const email = `person${number}@example.com`;
  const told = { User: email, Email: email, Name: `Person ${number}`, Groups: "everyone,team-1", Roles: "staff" };
  const identity = Object.entries(told).flatMap(([name, value]) => [`Remote-${name}`, value]);
  return { email, identity: [...identity, "Foyer-Assertion", randomBytes(360).toString("base64url")] };
}

function floorCheckHead(request, response) {
  return response.writeHead(200, ["Content-Length", "0", "Cache-Control", "no-store", ...personOf(request).identity]);
}

/** The gateway's tuning: it prepares all the requests of a turn of the event loop, and then writes for them all. */
async function grouped(prepare) {
  const { Batch } = await import("../../dist/gateway/batch.js");
  const batch = new Batch((response) => prepare(response.req, response));
  return (_, response) => batch.add(response);
}

const bareHeaders = ({ headers: { connection, ...headers } }) => headers;

function floorHeaders(request) {
  const { headers, socket } = request;
  const list = ["x-forwarded-host", headers.host, "x-forwarded-proto", "http", "x-forwarded-for", socket.remoteAddress];
  for (const name in headers) if (name !== "connection") list.push(name, headers[name]);
  list.push("x-request-id", "a-request-id", ...personOf(request).identity);
  return list;
}

const HOP_BY_HOP = new Set(["connection", "keep-alive", "transfer-encoding"]);

/** The least that a proxy on undici can do. Grouped, it also holds a short answer back until the turn's end. */
async function proxy(headersFor, isGrouped = false) {
  const pool = new (await import("undici")).Pool(argument);
  const { Batch } = await import("../../dist/gateway/batch.js");
  const { endWith } = await import("../../dist/gateway/wire.js");
  const shortResponses = new Batch((send) => send);
  const forward = (request, response, headers) => {
    let held;
    pool.dispatch(
      { path: request.url, method: request.method, headers, blocking: !isGrouped },
      {
        onConnect() {},
        onHeaders(status, raw, resume) {
          const kept = [];
          for (let at = 0; at < raw.length; at += 2) {
            const name = raw[at].toString("latin1");
            if (!HOP_BY_HOP.has(name.toLowerCase())) kept.push(name, raw[at + 1].toString("latin1"));
          }
          response.writeHead(status, kept).on("drain", resume);
          return true;
        },
        onData(chunk) {
          if (!isGrouped) return response.write(chunk);
          const hasRoom = !held || response.write(held);
          held = chunk;
          return hasRoom;
        },
        onComplete: () =>
          isGrouped ? shortResponses.add(() => (held ? endWith(response, held) : response.end())) : response.end(),
        onError: () => response.destroy(),
      },
    );
  };
  if (!isGrouped) return (request, response) => forward(request, response, headersFor(request));
  return grouped((request, response) => {
    const headers = headersFor(request);
    return () => forward(request, response, headers);
  });
}

const HANDLERS = {
  bare: () => (_, response) => greet(response, "nobody"),
  "bare-express": () => express(),
  "tuned-express": () => express(loosen),
  "bare-proxy": () => proxy(bareHeaders),
  floor: () => (request, response) => greet(response, personOf(request).email),
  "floor-check": () => (request, response) => floorCheckHead(request, response).end(),
  "grouped-bare": () =>
    grouped((_, response) => {
      response.writeHead(200, { "content-type": "text/plain" });
      return () => response.end("hello nobody");
    }),
  "grouped-floor-check": () =>
    grouped((request, response) => {
      floorCheckHead(request, response);
      return () => response.end();
    }),
  "grouped-bare-proxy": () => proxy(bareHeaders, true),
  "grouped-floor-proxy": () => proxy(floorHeaders, true),
  "floor-proxy": () => proxy(floorHeaders),
  async library() {
    const { protect } = await import("../../dist/adapters/node.js");
    return protect(await foyer(), (_, response, principal) => greet(response, principal.email ?? principal.id));
  },
  async "library-express"() {
    const { protect } = await import("../../dist/adapters/express.js");
    return express(protect(await foyer()));
  },
};

createServer(await HANDLERS[kind]()).listen(port, "127.0.0.1", () => console.log("ready"));
