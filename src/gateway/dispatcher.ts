// Sends each request of the gateway to where it is answered: a forward-auth check, the engine, or the app.

import type { ServerResponse } from "node:http";
import { backendFor } from "../engine/backends/routes.ts";
import { Call } from "../engine/call.ts";
import type { Engine } from "../engine/engine.ts";
import type { Outcome, Pass } from "../engine/pass.ts";
import { faultReply, renderRefusal } from "../engine/refusal.ts";
import { type Refused, refused } from "../http/errors/index.ts";
import { NodeIncoming, sendReply } from "../http/node.ts";
import { logAccess } from "./access-log.ts";
import { Batch, type Send } from "./batch.ts";
import type { Connections } from "./connections.ts";
import type { FileServer } from "./files/serve-file.ts";
import { answerCheck, isCheck } from "./forward-auth/check.ts";
import { ProxyIncoming } from "./incoming.ts";
import { refusalIfMalformed } from "./malformed.ts";
import type { ReverseProxy } from "./proxy/reverse-proxy.ts";
import type { GatewayRequest } from "./request.ts";

export class Dispatcher {
  readonly #engine: Engine;
  readonly #connections: Connections;
  readonly #batch = new Batch((response: ServerResponse) => this.#prepare(response));
  #proxy: ReverseProxy | undefined;
  #files: FileServer | undefined;

  constructor(engine: Engine, connections: Connections) {
    this.#engine = engine;
    this.#connections = connections;
  }

  /**
   * Loads the reverse proxy on demand: undici costs much start-up time and memory, and forward auth does not need it.
   */
  async loadProxy(): Promise<void> {
    const { ReverseProxy } = await import("./proxy/reverse-proxy.ts");
    this.#proxy ??= new ReverseProxy(this.#engine.streams);
  }

  serve(response: ServerResponse): void {
    this.#batch.add(response);
  }

  /** Serves the requests that are waiting for the end of this turn. */
  catchUp(): void {
    this.#batch.run();
  }

  async close(): Promise<void> {
    await this.#proxy?.close();
  }

  async #loadFiles(): Promise<void> {
    const { FileServer } = await import("./files/serve-file.ts");
    this.#files ??= new FileServer(this.#engine);
  }

  /** A request that must wait for I/O leaves its batch. */
  #prepare(response: ServerResponse): Send | undefined {
    try {
      const ready = this.#answer(response);
      if (!(ready instanceof Promise)) return () => this.#send(ready, response);
      ready.then((send) => send()).catch((error: unknown) => this.#fail(response, error));
    } catch (error) {
      this.#fail(response, error);
    }
    return undefined;
  }

  #send(send: Send, response: ServerResponse): void {
    try {
      send();
    } catch (error) {
      this.#fail(response, error);
    }
  }

  #answer(response: ServerResponse): Send | Promise<Send> {
    const request = response.req as GatewayRequest;
    const { basePath } = this.#engine.core.compiled.config;
    const isUnready = this.#connections.isClosing && request.url?.split("?")[0] === `${basePath}/readyz`;
    const refusal = isUnready ? refused("shutting_down") : refusalIfMalformed(request);
    if (refusal) return this.#refuse(response, refusal);
    if (isCheck(request.url ?? "", basePath)) return answerCheck(this.#engine, response);
    const incoming = new ProxyIncoming(request, response);
    const outcome = this.#engine.handle(incoming);
    if (outcome instanceof Promise) return outcome.then((settled) => this.#act(settled, response));
    return this.#act(outcome, response);
  }

  #act(outcome: Outcome, response: ServerResponse): Send | Promise<Send> {
    logAccess(this.#engine.core, response, outcome);
    return outcome.kind === "reply" ? () => sendReply(response, outcome) : this.#forward(outcome, response);
  }

  #forward(pass: Pass, response: ServerResponse): Send | Promise<Send> {
    const { app } = pass.call.site;
    const backend = backendFor(app, pass.call.path);
    if (backend?.files)
      return this.#files?.prepare(pass, backend, response) ?? this.#forwardAfter(this.#loadFiles(), pass, response);
    if (!backend?.upstream) {
      const cause = app.routes ? "no route for this path" : "no upstream, so Foyer does not proxy it";
      return this.#refuse(response, {
        ...refused("not_found", `The app "${app.name}" has ${cause}.`),
        isForOperator: true,
      });
    }
    if (!this.#proxy) return this.#forwardAfter(this.loadProxy(), pass, response);
    return this.#proxy.prepare(pass, backend, response.req as GatewayRequest, response);
  }

  /** The caller's access may end while a module is loading. */
  async #forwardAfter(loading: Promise<void>, pass: Pass, response: ServerResponse): Promise<Send> {
    await loading;
    return (await this.#engine.streams.outlastedWait(pass)) ? this.#forward(pass, response) : this.#answer(response);
  }

  #refuse(response: ServerResponse, refusal: Refused): Send {
    return () => sendReply(response, renderRefusal(this.#callOf(response), refusal));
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
