import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, it } from "vitest";
import { startFoyer } from "../support/foyer.ts";
import { listen } from "../support/ports.ts";
import { inFrontOf, OPEN, openWebSocket, rawClient } from "./wire.ts";

const NO_DEADLINE = { shutdown: { timeout: "1h" } };

const isListening = (foyer) =>
  foyer
    .agent()
    .get("/_foyer/healthz")
    .then(
      () => true,
      () => false,
    );

describe("stopping", () => {
  it("takes no new connection, and finishes the request under way", async () => {
    let app;
    const foyer = await inFrontOf((_request, response) => (app = response), {}, NO_DEADLINE);
    const answer = foyer.agent().get("/", { connection: "keep-alive" });
    await expect.poll(() => app).toBeDefined();
    const stopped = foyer.stop();
    await expect.poll(() => isListening(foyer)).toBe(false);
    app.end("finished");
    expect(await answer).toMatchObject({ text: "finished", headers: { connection: "close" } });
    await stopped;
  });

  it("serves a request that was on its way over an idle connection, and closes the others", async () => {
    const foyer = await startFoyer({ rules: OPEN, ...NO_DEADLINE });
    const [used, idle, silent] = [await rawClient(foyer), await rawClient(foyer), await rawClient(foyer)];
    for (const client of [used, idle]) {
      client.ask("GET /_foyer/healthz");
      await expect.poll(() => client.received).toContain('"ok"');
    }
    const stopped = foyer.stop();
    setTimeout(() => used.ask("POST /", ["Content-Length: 4"], "late"), 20);
    await Promise.all([stopped, used.closed, idle.closed, silent.closed]);
    expect(used.received).toMatch(/Connection: close.*"body":"late"/s);
  });

  it("serves the connections that the kernel had queued", async () => {
    const foyer = await startFoyer({ rules: OPEN, ...NO_DEADLINE });
    const answers = Array.from({ length: 30 }, () => foyer.agent().post("/", { body: "queued" }));
    await foyer.stop();
    expect((await Promise.all(answers)).map(({ json }) => json.body)).toEqual(Array(30).fill("queued"));
  });

  it("fails readyz, and goes on serving for the configured delay", async () => {
    const foyer = await startFoyer({ rules: OPEN, shutdown: { delay: "2s" } });
    const stopped = foyer.stop();
    const [ready, alive, page] = await Promise.all(
      ["/_foyer/readyz", "/_foyer/healthz", "/"].map((path) => foyer.agent().get(path)),
    );
    expect([ready.status, ready.json.error, alive.status, page.status]).toEqual([503, "shutting_down", 200, 200]);
    await stopped;
  });

  it("ends event streams and WebSockets without waiting", async () => {
    const foyer = await startFoyer({ rules: OPEN, ...NO_DEADLINE });
    const stream = await foyer.agent().open("/stream");
    const socket = await openWebSocket(foyer.url);
    const [events] = await Promise.all([text(stream), once(socket, "close"), foyer.stop()]);
    expect(events).toBe("data: open\n\n");
  });

  it("gives up on a request at the deadline", async () => {
    const foyer = await inFrontOf((_request, response) => response.write("begun"), {}, { shutdown: { timeout: "1s" } });
    const response = await foyer.agent().open("/");
    await Promise.all([expect(text(response)).rejects.toThrow("aborted"), foyer.stop()]);
  });
});

it("a port that is taken stops the start, naming the key", async () => {
  const taken = (await listen(createServer())).slice("http://".length);
  await expect(startFoyer({ listen: taken })).rejects.toThrow(
    `Cannot listen on ${taken}: another program is using that port. Stop it, or choose another port under \`listen\`.`,
  );
});
