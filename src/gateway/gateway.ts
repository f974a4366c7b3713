import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { Engine } from "../engine/engine.ts";
import type { Outcome } from "../engine/pass.ts";
import { MAX_HEADER_BYTES } from "../http/message.ts";
import { NodeIncoming, sendReply } from "../http/node.ts";
import { ReverseProxy } from "./proxy.ts";

export interface Gateway {
  readonly address: AddressInfo;
  /** Stops taking requests and lets those under way finish. The engine stays open. */
  close(): Promise<void>;
}

/** The reverse proxy and the forward-auth service, on the configured listener. */
export async function startGateway(engine: Engine): Promise<Gateway> {
  const proxy = new ReverseProxy(engine);
  const server = createServer({ maxHeaderSize: MAX_HEADER_BYTES, requestTimeout: 0 }, (request, response) => {
    const act = (outcome: Outcome): void =>
      outcome.kind === "reply" ? sendReply(response, outcome) : proxy.forward(outcome, request, response);
    const outcome = engine.handle(new NodeIncoming(request));
    if (outcome instanceof Promise) void outcome.then(act);
    else act(outcome);
  });
  const { host, port } = engine.core.live.config.listen;
  await once(server.listen(port, host), "listening");
  return {
    address: server.address() as AddressInfo,
    async close() {
      server.close();
      server.closeAllConnections();
      await proxy.close();
    },
  };
}
