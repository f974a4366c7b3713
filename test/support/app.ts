import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { WebSocketServer } from "ws";
import { listen } from "./ports.ts";

/**
 * An app to stand behind Foyer. It answers with what it was sent, as JSON. A path that ends in `/stream` is an event
 * stream that stays open, and a WebSocket echoes. `seen` lists what reached it.
 */
export async function startApp() {
  const seen = [];
  const server = createServer({ maxHeaderSize: 1 << 17 }, async (request, response) => {
    const { method, url, headers } = request;
    seen.push({ method, url, headers });
    if (url.split("?")[0].endsWith("/stream")) {
      response.writeHead(200, { "content-type": "text/event-stream" }).write("data: open\n\n");
      return;
    }
    const body = await text(request).catch(() => "");
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify({ method, url, headers, body }));
  });
  new WebSocketServer({ server }).on("connection", (socket, { method, url, headers }) => {
    seen.push({ method, url, headers });
    socket.on("message", (message) => socket.send(String(message))).on("error", () => {});
  });
  return { url: await listen(server), seen };
}
