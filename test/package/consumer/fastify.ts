import fastify from "fastify";
import { protect, requireUser } from "foyer-auth/fastify";
import { expectGuarded, foyer, server, stop } from "./start.js";

const app = fastify();
await app.register(protect(foyer));
app.get("/", { onRequest: requireUser }, async (request) => request.principal?.email);
await app.ready();
server.on("request", app.routing);
await expectGuarded(fetch);
await stop();
