// Extends node:http's request with what the gateway needs for WebSockets and `Expect: 100-continue`.
import { type IncomingHttpHeaders, IncomingMessage, ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { headersOfSingleLines } from "./header-names.ts";
import { hasBody, responseHead } from "./wire.ts";

/** How long the other side of a WebSocket has to close once one side has. */
const LINGER_MS = 5000;

/** A request to the gateway, which switches to no protocol but WebSocket. */
export class GatewayRequest extends IncomingMessage {
  /** node:http sets this from its own constructor on, before a field of this class would exist. */
  declare private asksToSwitch: boolean;
  /** Set once the answer is an event stream or a WebSocket, which would never finish by itself. */
  endStream: (() => void) | undefined;
  /** The client holds its body back until it hears `100 Continue`. */
  awaitsContinue = false;
  /** Why an HTTP/2 request has no equal in HTTP/1.1, if it has none. */
  declare flaw: string | undefined;
  /** The bytes that followed a WebSocket handshake. The app gets them only after it has accepted the handshake. */
  #head: Buffer | undefined;
  #headers: IncomingHttpHeaders | undefined;

  // Node's types declare `headers` as a field, which a class cannot override with an accessor.
  static {
    Object.defineProperty(GatewayRequest.prototype, "headers", {
      get(this: GatewayRequest): IncomingHttpHeaders {
        this.#headers ??=
          headersOfSingleLines(this.rawHeaders) ?? Reflect.get(IncomingMessage.prototype, "headers", this);
        return this.#headers;
      },
    });
  }

  /**
   * node:http gives up parsing a connection when this is true. Any other upgrade (h2c, say) would be a tunnel for
   * requests that nobody judges, so it stays an ordinary request, body and all. Node 20 has no option for this.
   */
  get upgrade(): boolean {
    if (!this.asksToSwitch) return false;
    const { method, headers } = this;
    return (
      method === "CONNECT" || (method === "GET" && /^websocket$/i.test(headers.upgrade ?? "") && !hasBody(headers))
    );
  }

  set upgrade(asked: boolean) {
    this.asksToSwitch = asked;
  }

  sendContinue(response: ServerResponse): void {
    if (this.awaitsContinue) response.writeContinue();
    this.awaitsContinue = false;
  }

  /** Passes on an interim response with its `Link` headers (names and values, alternating). HTTP/1.0 has none. */
  sendInterim(response: ServerResponse, status: number, links: readonly string[]): void {
    if (this.httpVersionMinor > 0) response.socket?.write(responseHead(status, links));
  }

  /**
   * A response on a connection that node:http has let go of, so that anything but a 101 is ordinary HTTP. The
   * connection closes after it. Undefined where the client did not wait for the answer to its previous request.
   */
  respondOnSocket(head: Buffer): ServerResponse | undefined {
    const { socket } = this;
    const response = new ServerResponse(this);
    this.#head = head;
    socket.on("error", () => socket.destroy());
    try {
      response.assignSocket(socket);
    } catch {
      socket.destroy();
      return undefined;
    }
    response.shouldKeepAlive = false;
    socket.on("drain", () => response.emit("drain"));
    socket.on("end", () => this.endStream ?? socket.destroy());
    return response.on("finish", () => socket.resume().destroySoon());
  }

  /** Pipes the client and the app together until either closes, with back-pressure both ways. */
  tunnelTo(app: Duplex): void {
    const { socket } = this;
    if (this.#head?.length) app.write(this.#head);
    this.#head = undefined;
    socket.pipe(app).pipe(socket);
    socket.on("close", () => app.destroy());
    app.on("close", () => socket.destroySoon());
    socket.on("end", () => socket.setTimeout(LINGER_MS, () => socket.destroy()));
    this.endStream = () => socket.destroy();
  }
}
