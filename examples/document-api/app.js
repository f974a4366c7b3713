import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { serve } from "@hono/node-server";
import { createFoyer } from "foyer-auth";
import { protect } from "foyer-auth/hono";
import { Hono } from "hono";
import { html } from "hono/html";
import { streamSSE } from "hono/streaming";
import { page } from "../page.js";

const viewer = html`<p id="account"></p><button>Submit a document</button><ol id="events" aria-live="polite"></ol>
  <script type="module" src="/viewer.js"></script>`;

function script(url) {
  const source = readFileSync(new URL(url), "utf8");
  return (c) => c.body(source, 200, { "content-type": "text/javascript" });
}

const foyer = await createFoyer(process.env.FOYER_CONFIG);
const app = new Hono().use(protect(foyer));
let submitted = 0;

app.get("/", (c) => c.html(page("Documents", viewer)));
app.get("/viewer.js", script(import.meta.resolve("./viewer.js")));
app.get("/foyer-client.js", script(import.meta.resolve("foyer-auth/client")));
app.get("/docs", (c) =>
  c.json(app.routes.filter(({ path }) => path.startsWith("/api/")).map(({ method, path }) => `${method} ${path}`)),
);
app.get("/health", (c) => c.text("ok"));
app.get("/metrics", (c) => c.text(`documents_submitted_total ${submitted}\n`));

app.post("/api/jobs", async (c) => {
  const id = randomUUID();
  submitted++;
  // Every document is flagged here. A real service sends the ticket to its approver, not to whoever submitted.
  const { ticket } = await foyer.issueTicket({ path: `/api/approvals/${id}`, ttl: "1d" });
  console.log(`To approve job ${id}, POST /api/approvals/${id} with an API key and Foyer-Ticket: ${ticket}`);
  return c.json({ id }, 201);
});

app.get("/api/jobs", (c) => c.json({ submitted, caller: c.get("principal")?.username ?? null }));

app.get("/api/jobs/:id/stream", (c) =>
  streamSSE(c, async (stream) => {
    for (const data of ["received", "converted", "flagged"]) await stream.writeSSE({ data });
  }),
);

app.post("/api/approvals/:id", (c) => c.json({ approved: c.req.param("id"), by: c.get("principal").username }));

serve({ fetch: app.fetch, port: Number(process.env.PORT), hostname: "127.0.0.1" });
process.once("SIGTERM", () => foyer.close().then(() => process.exit()));
