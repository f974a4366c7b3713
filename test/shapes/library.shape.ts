import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { getRequestListener } from "@hono/node-server";
import express5 from "express";
import express4 from "express4";
import fastify from "fastify";
import { Hono } from "hono";
import * as forExpress from "../../src/adapters/express.ts";
import * as forFastify from "../../src/adapters/fastify.ts";
import * as forFetch from "../../src/adapters/fetch.ts";
import * as forHono from "../../src/adapters/hono.ts";
import * as forNode from "../../src/adapters/node.ts";
import { listen } from "../support/ports.ts";
import type { Shape } from "./index.ts";

export function fetchListener(handler) {
  return getRequestListener(handler, { overrideGlobalObjects: false });
}

/** Each app's WebSockets go through the node adapter, as the docs say. */
function onNode(name, listenerFor): Shape {
  return {
    name,
    async serve({ foyer, app, port }) {
      const server = createServer(await listenerFor(foyer, app));
      return listen(server.on("upgrade", forNode.protectUpgrade(foyer, app.upgrade)), port);
    },
  };
}

function inExpress(express, parsers = []) {
  return (foyer, app) =>
    express().use(...parsers, forExpress.protect(foyer), (request, response) =>
      app.respond(request, response, request.principal, request.sent),
    );
}

/** Parsers that also keep the bytes, so that the app can say what it was sent. */
function parsersOf(express) {
  const verify = (request, _, bytes) => Object.assign(request, { sent: String(bytes) });
  const options = { verify, limit: "1mb" };
  return [
    express.json(options),
    express.urlencoded({ ...options, extended: true }),
    express.raw({ ...options, type: "multipart/form-data" }),
  ];
}

async function inFastify(foyer, app) {
  const server = fastify();
  server.removeAllContentTypeParsers();
  server.addContentTypeParser("*", (_, body) => text(body));
  await server.register(forFastify.protect(foyer));
  server.all("/*", ({ method, url, headers, body, principal }, reply) => {
    const answer = app.answer({ method, url, headers, body, principal });
    if (!answer.staysOpen) return reply.headers(answer.headers).send(answer.body);
    reply.hijack().raw.writeHead(200, answer.headers).write(answer.body);
  });
  await server.ready();
  return server.routing;
}

function inHono(foyer, app) {
  const hono = new Hono().use(forHono.protect(foyer)).all("*", (c) => app.fetch(c.req.raw, c.get("principal")));
  return fetchListener(hono.fetch);
}

function inFetch(foyer, app) {
  const peer = (_, { incoming }) => incoming.socket.remoteAddress;
  return fetchListener(forFetch.protect(foyer, (request, principal) => app.fetch(request, principal), { peer }));
}

export const shapes: Shape[] = [
  onNode("node:http", (foyer, app) => forNode.protect(foyer, (...exchange) => app.respond(...exchange))),
  onNode("Express 4", inExpress(express4)),
  onNode("Express 4 after body parsers", inExpress(express4, parsersOf(express4))),
  onNode("Express 5", inExpress(express5)),
  onNode("Express 5 after body parsers", inExpress(express5, parsersOf(express5))),
  onNode("Fastify", inFastify),
  onNode("Hono", inHono),
  onNode("Fetch", inFetch),
];
