import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { html } from "hono/html";
import { accountBar, page } from "../page.js";

/** Only Foyer can reach these apps, so they believe the identity headers. They are percent-encoded. */
const callerOf = (c) => decodeURIComponent(c.req.header("remote-user") ?? "");
const view = (c, title, content) => c.html(page(title, html`${accountBar(callerOf(c))}${content}`));
const site = (title, content) => new Hono().get("/", (c) => view(c, title, content));

/** Stands in for a third-party tool that knows nothing of Foyer and has a login of its own. */
function toolWithLogin(title) {
  const session = randomUUID();
  const login = html`<form method="post"><label>Password (it is "tool") <input type="password" name="password"></label>
    <button>Log in</button></form>`;
  return new Hono()
    .get("/", (c) => c.html(page(title, getCookie(c, "tool") === session ? "You are past both logins." : login)))
    .post("/", async (c) => {
      if ((await c.req.parseBody()).password === "tool") setCookie(c, "tool", session, { httpOnly: true });
      return c.redirect("/", 303);
    });
}

export const apps = {
  console: site("Console", html`<a href="/api/reports">Reports</a> · <a href="/keys">Keys</a>`)
    .get("/api/reports", (c) => c.json({ reports: [], readBy: callerOf(c) }))
    .get("/keys", (c) => view(c, "Keys", html`<form method="post"><button>Rotate the keys</button></form>`))
    .post("/keys", (c) => view(c, "Keys", "The keys were rotated.")),
  helpdesk: toolWithLogin("Helpdesk"),
  vault: toolWithLogin("Vault"),
  docs: site("Internal docs", "This site has no login of its own."),
  admin: site("Admin", "For Google accounts that the company manages."),
  shop: site("Shop", "Your orders."),
};
