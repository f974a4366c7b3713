import type { ServerResponse } from "node:http";
import { Call } from "../engine/call.ts";
import type { Engine } from "../engine/engine.ts";
import type { Outcome, Pass } from "../engine/pass.ts";
import { faultReply, refusalReply } from "../engine/refusal.ts";
import type { Body } from "../http/message.ts";
import { NodeIncoming, sendReply } from "../http/node.ts";
import { type Refused, refused } from "../http/reasons/index.ts";
import { logAccess } from "./access-log.ts";
import { answerCheck, isCheck } from "./checks/check.ts";
import type { Connections } from "./connections.ts";
import { malformationOf } from "./malformed.ts";
import type { ReverseProxy } from "./proxy.ts";
import type { GatewayRequest } from "./request.ts";

/** Takes each request to where it is answered: a forward-auth check, the engine, or the app. */
export class Front {
  readonly #engine: Engine;
  readonly #connections: Connections;
  #proxy: ReverseProxy | undefined;

  constructor(engine: Engine, connections: Connections) {
    this.#engine = engine;
    this.#connections = connections;
  }

  /** undici is a good part of the start-up time and the memory, and forward auth does without it. */
  async loadProxy(): Promise<void> {
    const { ReverseProxy } = await import("./proxy.ts");
    this.#proxy ??= new ReverseProxy(this.#engine.streams);
  }

  serve(response: ServerResponse): void {
    const request = response.req as GatewayRequest;
    try {
      const { basePath } = this.#engine.core.live.config;
      const isUnready = this.#connections.isClosing && request.url?.split("?")[0] === `${basePath}/readyz`;
      const refusal = isUnready ? refused("shutting_down") : malformationOf(request);
      if (refusal) this.#refuse(response, refusal);
      else if (isCheck(request.url ?? "", basePath)) this.#settle(answerCheck(this.#engine, response), response);
      else this.#settle(this.#judge(request, response), response);
    } catch (error) {
      this.#fail(response, error);
    }
  }

  async close(): Promise<void> {
    await this.#proxy?.close();
  }

  #settle(work: Promise<void> | undefined, response: ServerResponse): void {
    work?.catch((error: unknown) => this.#fail(response, error));
  }

  #judge(request: GatewayRequest, response: ServerResponse): Promise<void> | undefined {
    const incoming = request.awaitsContinue ? new Invited(request, response) : new NodeIncoming(request);
    const outcome = this.#engine.handle(incoming);
    if (outcome instanceof Promise) return outcome.then((settled) => this.#act(settled, response));
    this.#act(outcome, response);
    return undefined;
  }

  #act(outcome: Outcome, response: ServerResponse): void {
    logAccess(this.#engine.core, response, outcome);
    if (outcome.kind === "reply") sendReply(response, outcome);
    else this.#forward(outcome, response);
  }

  #forward(pass: Pass, response: ServerResponse): void {
    const { upstream, name } = pass.call.site.app;
    const request = response.req as GatewayRequest;
    if (!upstream) {
      this.#refuse(response, refused("not_found", `The app "${name}" has no upstream, so Foyer does not proxy it.`));
    } else if (this.#proxy) {
      request.inviteBody(response);
      this.#proxy.forward(pass, upstream, request, response);
    } else {
      this.#settle(
        this.loadProxy().then(() => this.#forward(pass, response)),
        response,
      );
    }
  }

  #refuse(response: ServerResponse, refusal: Refused): void {
    sendReply(response, refusalReply(this.#callOf(response), refusal));
  }

  #fail(response: ServerResponse, error: unknown): void {
    const answer = faultReply(this.#callOf(response), error);
    if (response.headersSent) response.destroy();
    else sendReply(response, answer);
  }

  #callOf(response: ServerResponse): Call {
    return new Call(this.#engine.core, new NodeIncoming(response.req));
  }
}

/** A request with `Expect: 100-continue`, whose body must be asked for if the engine needs it to decide. */
class Invited extends NodeIncoming {
  readonly #response: ServerResponse;

  constructor(request: GatewayRequest, response: ServerResponse) {
    super(request);
    this.#response = response;
  }

  override peekBody(): Promise<Body> {
    (this.#response.req as GatewayRequest).inviteBody(this.#response);
    return super.peekBody();
  }
}
