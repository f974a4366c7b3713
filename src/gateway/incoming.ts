// Presents a request to the engine for the reverse proxy, which can show it the body that the app would get.
import type { ServerResponse } from "node:http";
import type { Body, PeekedBytes } from "../http/message.ts";
import { NodeIncoming, peekBytes } from "../http/node.ts";
import type { GatewayRequest } from "./request.ts";

/** A client that sent `Expect: 100-continue` is asked for its body once the engine needs it to decide. */
export class ProxyIncoming extends NodeIncoming {
  readonly #response: ServerResponse;

  constructor(request: GatewayRequest, response: ServerResponse) {
    super(request);
    this.#response = response;
  }

  override peekBody(): Promise<Body> {
    this.#askForBody();
    return super.peekBody();
  }

  peekBytes(limit: number, isEnough: (start: Buffer) => boolean): Promise<PeekedBytes> {
    this.#askForBody();
    return peekBytes(this.#response.req, limit, isEnough);
  }

  isOver(): boolean {
    return this.#response.writableEnded || this.#response.req.socket.destroyed;
  }

  #askForBody(): void {
    (this.#response.req as GatewayRequest).sendContinue(this.#response);
  }
}
