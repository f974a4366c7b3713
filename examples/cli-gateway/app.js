import { Hono } from "hono";
import { html } from "hono/html";
import { accountBar, page } from "../page.js";

/** Only Foyer can reach this app, so it believes the identity headers. They are percent-encoded. */
const callerOf = (c) => decodeURIComponent(c.req.header("remote-user") ?? "");

export const app = new Hono()
  .get("/", (c) => c.html(page("API gateway", html`${accountBar(callerOf(c))}<a href="/v1/hello">/v1/hello</a>`)))
  .get("/v1/hello", (c) => c.json({ hello: callerOf(c) }));
