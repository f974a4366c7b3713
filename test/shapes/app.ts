import { text } from "node:stream/consumers";
import { WebSocketServer } from "ws";

/**
 * The one app that every shape guards. It answers with what it was sent and who it was told is calling. A path that
 * ends in `/stream` is an event stream that stays open, `?set=Name:value` adds a response header, and a WebSocket echoes.
 */
export class App {
  /** Every request that reached it. */
  seen = [];
  sockets = new WebSocketServer({ noServer: true }).on("connection", (socket) => {
    socket.on("message", (message) => socket.send(String(message))).on("error", () => {});
  });

  /** `{ headers, body, staysOpen }`, for a shape to send in its own way. */
  answer({ method, url, headers, body = "", principal }) {
    const caller = principal ? { user: principal.username, roles: principal.roles } : { user: null, roles: [] };
    const request = { method, url, headers, body, ...caller };
    this.seen.push(request);
    const [path, query] = url.split("?");
    const staysOpen = path.endsWith("/stream");
    const asked = new URLSearchParams(query).getAll("set").map((line) => line.split(":"));
    return {
      headers: { "content-type": staysOpen ? "text/event-stream" : "application/json", ...Object.fromEntries(asked) },
      body: staysOpen ? "data: open\n\n" : JSON.stringify(request),
      staysOpen,
    };
  }

  async respond(request, response, principal, sent = text(request).catch(() => "")) {
    const { method, url, headers } = request;
    const answer = this.answer({ method, url, headers, body: await sent, principal });
    response.writeHead(200, answer.headers)[answer.staysOpen ? "write" : "end"](answer.body);
  }

  async fetch(request, principal) {
    const { pathname, search } = new URL(request.url);
    const { headers, body, staysOpen } = this.answer({
      method: request.method,
      url: pathname + search,
      headers: Object.fromEntries(request.headers),
      body: await request.text(),
      principal,
    });
    const open = () => new ReadableStream({ start: (stream) => stream.enqueue(Buffer.from(body)) });
    return new Response(staysOpen ? open() : body, { headers });
  }

  upgrade = (request, socket, head, principal) => {
    this.answer({ method: request.method, url: request.url, headers: request.headers, principal });
    this.sockets.handleUpgrade(request, socket, head, (accepted) => this.sockets.emit("connection", accepted));
  };
}
