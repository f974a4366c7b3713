import { protect, requireUser } from "foyer-auth/hono";
import { Hono } from "hono";
import { expectGuarded, foyer, stop } from "./start.js";

const app = new Hono().use(protect(foyer));
app.get("/", requireUser, (c) => c.text(c.get("principal")?.email ?? ""));
await expectGuarded(app.fetch);
await stop();
