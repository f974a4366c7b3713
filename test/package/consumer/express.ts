import express from "express";
import { protect, requireUser } from "foyer-auth/express";
import { expectGuarded, foyer, server, stop } from "./start.js";

const app = express().use(protect(foyer));
app.get("/", requireUser, (request, response) => {
  response.send(request.principal?.email);
});
server.on("request", app);
await expectGuarded(fetch);
await stop();
