// Starts the HTTP server of the reverse proxy and the forward-auth service, on the configured listener.
import { createServer, type Server, type ServerOptions, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { GatewayListener } from "../config/schema/serving.ts";
import type { Engine } from "../engine/engine.ts";
import { MAX_HEADER_BYTES, MAX_URL_BYTES } from "../http/message.ts";
import { keepNextTickFast } from "../http/next-tick.ts";
import { describeError } from "../http/runtime.ts";
import { CLIENT_TIMEOUT_MS, Connections, KEEP_ALIVE_MS } from "./connections.ts";
import { Dispatcher } from "./dispatcher.ts";
import { listenAt } from "./listen.ts";
import { refuseUnparsed } from "./malformed.ts";
import { startMetrics } from "./metrics.ts";
import { GatewayRequest } from "./request.ts";

export interface Gateway {
  /** Where it listens, with the port that it got where `listen` asks for any. */
  readonly address: GatewayListener;
  /** Loads the reverse proxy if an app has an upstream. Otherwise the first request for an upstream loads it. */
  loadProxy(): Promise<void>;
  /** Stops taking requests and lets those under way finish. The engine stays open. */
  close(): Promise<void>;
}

const HTTP_OPTIONS = {
  IncomingMessage: GatewayRequest,
  // node:http counts the target with the headers.
  maxHeaderSize: MAX_HEADER_BYTES + MAX_URL_BYTES,
  headersTimeout: CLIENT_TIMEOUT_MS,
  requestTimeout: 0,
  keepAliveTimeout: KEEP_ALIVE_MS,
  // TCP probes find the client of a quiet stream that has vanished.
  keepAlive: true,
  keepAliveInitialDelay: CLIENT_TIMEOUT_MS,
} as ServerOptions;

export async function startGateway(engine: Engine): Promise<Gateway> {
  keepNextTickFast();
  const { core } = engine;
  const { listen, tls } = core.compiled.config;
  const https = tls && new (await import("./https/https-server.ts")).HttpsServer(core, HTTP_OPTIONS);
  const server: Server = https?.server ?? createServer(HTTP_OPTIONS);
  // With a limit on their number, node:http would silently drop further headers. `maxHeaderSize` bounds them instead.
  server.maxHeadersCount = 0;
  const metrics = await startMetrics(engine, https?.certificates);
  const connections = new Connections(server, core.clock);
  const dispatcher = new Dispatcher(engine, connections);
  const serve = (response: ServerResponse): void => {
    metrics?.time(response);
    dispatcher.serve(response);
  };

  const onSocket = (request: GatewayRequest, _socket: Socket, head: Buffer): void => {
    const response = request.respondOnSocket(head);
    if (response) connections.admit(response, serve);
  };
  server.on("request", (_request, response) => connections.admit(response, serve));
  server.on("checkContinue", (request: GatewayRequest, response: ServerResponse) => {
    request.awaitsContinue = true;
    connections.admit(response, serve);
  });
  server.on("upgrade", onSocket).on("connect", onSocket);
  server.on("clientError", (error, socket: Socket) => {
    // After a refusal, the parser reports another error for everything that follows.
    if (socket.writableEnded) return;
    // A valid request may have come before the malformed one, in the same read.
    dispatcher.catchUp();
    if (socket.writable && !connections.isAnswering(socket)) refuseUnparsed(core, socket, error);
    else socket.destroy();
  });

  let address: GatewayListener;
  try {
    await https?.start(connections, serve);
    address = await open(server, listen);
  } catch (error) {
    await https?.close();
    await metrics?.close();
    throw error;
  }
  server.on("error", (error) => core.log.error({ error: describeError(error) }, "a connection could not be accepted"));

  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    const { delay, timeout } = core.compiled.config.shutdown;
    await connections.close(delay?.ms ?? 0, timeout.ms);
    await https?.close();
    await dispatcher.close();
    await metrics?.close();
  };
  const loadProxy = async (): Promise<void> => {
    if (core.compiled.config.apps.some((app) => app.upstream)) await dispatcher.loadProxy();
  };
  return { address, loadProxy, close: () => (closing ??= close()) };
}

async function open(server: Server, listen: GatewayListener): Promise<GatewayListener> {
  if (listen.path === undefined) {
    const { address: host, port } = await listenAt(server, listen, "listen");
    return { host, port };
  }
  await (await import("./unix-socket.ts")).listenOnSocket(server, listen.path);
  return listen;
}
