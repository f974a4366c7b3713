import { Hono } from "hono";
import { html } from "hono/html";
import { accountBar, page } from "../page.js";

/** Only Foyer can reach this app, so it believes the identity headers. On a public route they may be absent. */
function view(c, title, content) {
  const email = decodeURIComponent(c.req.header("remote-email") ?? "");
  return c.html(page(title, html`${accountBar(email, c.req.path)}${content}`));
}

const icon =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><circle cx="1" cy="1" r="1" fill="teal"/></svg>';
const jobs = [{ id: 1, state: "running" }];
const links = html`<a href="/jobs">Jobs</a> · <a href="/docs/">Documentation</a>`;

export const app = new Hono()
  .get("/healthz", (c) => c.text("ok"))
  .get("/readyz", (c) => c.text("ok"))
  .get("/favicon.ico", (c) => c.body(icon, 200, { "content-type": "image/svg+xml" }))
  .get("/static/version.txt", (c) => c.text("1.0"))
  .get("/docs/*", (c) =>
    view(c, "Documentation", html`<p>Anyone may read this. <a href="/">Operators</a> sign in.</p>`),
  )
  .get("/", (c) => view(c, "Operations", links))
  .get("/jobs", (c) => view(c, "Jobs", html`<ul>${jobs.map(({ id, state }) => html`<li>${id}: ${state}</li>`)}</ul>`))
  .get("/api/jobs", (c) => c.json(jobs));
