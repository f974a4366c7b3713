import express from "express";
import { createFoyer } from "foyer-auth";
import { csrfToken, protect } from "foyer-auth/express";
import { html } from "hono/html";
import { page } from "../page.js";

const documents = [{ title: "Welcome", text: "Anyone may read this." }];
const topics = [];
const proposals = [];

const foyer = await createFoyer(process.env.FOYER_CONFIG);
const app = express();
app.use(protect(foyer), express.json(), express.urlencoded());

/** The id is what to keep: an email address can change hands. */
const authorOf = ({ principal }) => ({ id: principal.id, email: principal.email });
const entryOf = (req) => ({
  title: String(req.body?.title ?? ""),
  text: String(req.body?.text ?? ""),
  author: authorOf(req),
});

const csrfField = (req) => html`<input type="hidden" name="csrfToken" value="${csrfToken(req)}">`;

/** Signing in and signing out both come back to the page that is being read. */
function view(req, title, content) {
  const account = req.principal
    ? html`<form method="post" action="/_foyer/logout">
        ${csrfField(req)}<input type="hidden" name="next" value="${req.originalUrl}">
        ${req.principal.email} <button>Sign out</button>
      </form>`
    : html`<a href="/_foyer/login?next=${encodeURIComponent(req.originalUrl)}">Sign in</a>`;
  return page(title, html`${account}${content}`);
}

// A public page still learns who is signed in, and Foyer keeps that version out of shared caches.
app.get("/", (req, res) => {
  const links = documents.map(({ title }, id) => html`<li><a href="/documents/${id}">${title}</a></li>`);
  const discussion =
    req.principal?.permissions.includes("topic:read") &&
    html`<h2>Topics</h2>
    <ul>${topics.map(({ title, author }) => html`<li>${title}, by ${author.email}</li>`)}</ul>
    <form method="post" action="/api/topics">
      ${csrfField(req)}<label>Title <input name="title" required></label> <button>Create a topic</button>
    </form>`;
  res.send(view(req, "Team wiki", html`<h2>Documents</h2><ul>${links}</ul>${discussion}`));
});

app.get("/documents/:id", (req, res) => {
  const document = documents[Number(req.params.id)];
  if (!document) return res.sendStatus(404);
  res.send(view(req, document.title, html`<p>${document.text}</p><p><a href="/">All documents</a></p>`));
});

app.get("/api/documents", (_, res) => res.json(documents));
app.get("/api/topics", (_, res) => res.json(topics));
app.get("/api/proposals", (_, res) => res.json(proposals));

app.get("/api/topics/:id/messages", (req, res) => {
  const topic = topics[Number(req.params.id)];
  return topic ? res.json(topic.messages) : res.sendStatus(404);
});

app.post("/api/topics", (req, res) => {
  const topic = { id: topics.length, ...entryOf(req), messages: [] };
  topics.push(topic);
  return req.is("urlencoded") ? res.redirect(303, "/") : res.status(201).json(topic);
});

app.post("/api/topics/:id/messages", (req, res) => {
  const topic = topics[Number(req.params.id)];
  if (!topic) return res.sendStatus(404);
  topic.messages.push(entryOf(req));
  res.status(201).json(topic);
});

app.post("/api/proposals", (req, res) => {
  const proposal = { id: proposals.length, ...entryOf(req) };
  proposals.push(proposal);
  res.status(201).json(proposal);
});

app.post("/api/proposals/:id/approval", (req, res) => {
  const proposal = proposals[Number(req.params.id)];
  if (!proposal) return res.sendStatus(404);
  if (!proposal.approver) documents.push({ title: proposal.title, text: proposal.text });
  proposal.approver ??= authorOf(req);
  res.json(proposal);
});

app.listen(Number(process.env.PORT), "127.0.0.1");
process.once("SIGTERM", () => foyer.close().then(() => process.exit()));
