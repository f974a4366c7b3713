import type { IncomingMessage, ServerResponse } from "node:http";
import { Agent, type Dispatcher } from "undici";
import { headersForApp } from "../engine/app-request.ts";
import { headersForClient } from "../engine/app-response.ts";
import type { Engine } from "../engine/engine.ts";
import { identityHeaders } from "../engine/introduction.ts";
import type { Pass } from "../engine/pass.ts";
import { refusalReply } from "../engine/refusal.ts";
import { sendReply } from "../http/node.ts";
import { refused } from "../http/reasons/index.ts";

const HOP_BY_HOP = new Set(["connection", "keep-alive", "transfer-encoding", "upgrade", "te", "trailer", "expect"]);

/** Carries allowed requests to their app and the answers back, holding neither in memory. */
export class ReverseProxy {
  readonly #engine: Engine;
  readonly #agent = new Agent({ bodyTimeout: 0 });

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  forward(pass: Pass, request: IncomingMessage, response: ServerResponse): void {
    const { upstream, timeout } = pass.call.site.app;
    if (!upstream) {
      sendReply(response, refusalReply(pass.call, refused("not_found")));
      return;
    }
    const headers = Object.entries(headersForApp(pass)).filter(([name]) => !HOP_BY_HOP.has(name));
    const hasBody = "content-length" in request.headers || "transfer-encoding" in request.headers;
    let abort = (): void => {};
    const unwatch = this.#engine.streams.watch(pass, () => response.destroy());
    response.on("close", () => {
      unwatch();
      if (!response.writableFinished) abort();
    });
    const options: Dispatcher.DispatchOptions = {
      origin: upstream,
      path: pass.target,
      method: request.method as string,
      headers: [...(headers.flat() as string[]), ...identityHeaders(pass)],
      body: hasBody ? request : null,
      headersTimeout: timeout.ms,
    };
    this.#agent.dispatch(options, {
      onConnect(cancel) {
        abort = cancel;
      },
      onHeaders(status, raw, resume) {
        const text = raw.map((bytes) => bytes.toString("latin1"));
        const kept = text.filter((_, at) => !HOP_BY_HOP.has(text[at - (at % 2)]?.toLowerCase() ?? ""));
        response.writeHead(status, headersForClient(pass, kept)).on("drain", resume).flushHeaders();
        return true;
      },
      onData: (chunk) => response.write(chunk),
      onComplete: () => void response.end(),
      onError() {
        if (response.headersSent) response.destroy();
        else sendReply(response, refusalReply(pass.call, refused("upstream_unavailable")));
      },
    });
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }
}
