// Tracks clients' connections, drops those that stall, and closes them all at shutdown without losing a request.
import type { Server, ServerResponse } from "node:http";
import { Server as NetServer, type Socket } from "node:net";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { Server as TlsServer } from "node:tls";
import type { Clock } from "../http/runtime.ts";
import type { GatewayRequest } from "./request.ts";

/** How long a client may take over a request's headers, or pause in its body. */
export const CLIENT_TIMEOUT_MS = 60_000;
/** Longer than nginx, Caddy and Traefik keep an idle connection, so that it is they who close it. */
export const KEEP_ALIVE_MS = 130_000;
/** Requests that one connection may send ahead of their turn. */
const MAX_PIPELINED = 100;
/** Idle connections are closed once no request has begun or ended for this long. */
const QUIET_MS = 300;
/** The port is closed once no connection has come for this long or, failing that, after `MAX_LULL_WAIT_MS`. */
const LULL_MS = 20;
const MAX_LULL_WAIT_MS = 200;
const BRIEF_TURN_MS = 0.1;
/** How long a process that is never idle waits for a turn of the event loop shorter than `BRIEF_TURN_MS`. */
const MAX_TURN_WAIT_MS = 2000;
/** At shutdown, how long a client has to finish a TLS handshake, or to read the end of an HTTP/2 connection. */
const TLS_GRACE_MS = 1000;

export type Serve = (response: ServerResponse) => void;

/** An HTTP/2 connection. Each of its streams is tracked as a connection of its own, with one request. */
export interface Multiplexed {
  /** How long it has had no open stream. */
  readonly idleMs: number;
  /** Whether it has been idle for too long, or has broken without an event. */
  readonly isOver: boolean;
  /** Tells the client to open no more streams, and closes the connection after the last. */
  drain(): void;
}

interface Connection {
  readonly multiplexed: Multiplexed | undefined;
  /** The response in progress, or else the last one. */
  response: ServerResponse | undefined;
  waiting: number;
  bytesRead: number;
  lastReadAt: number;
}

export class Connections {
  readonly #server: Server;
  readonly #clock: Clock;
  readonly #open = new Map<Socket, Connection>();
  /** The TCP connections under TLS, which include those that are still in their handshake. */
  readonly #encrypted = new Set<Socket>();
  #sweeper: NodeJS.Timeout | undefined;
  #accepted = 0;
  #requests = 0;
  #isClosing = false;
  #heldRequests: (() => void)[] | undefined;

  constructor(server: Server, clock: Clock) {
    this.#server = server;
    this.#clock = clock;
    server.once("listening", () => {
      this.#sweeper = setInterval(() => this.#dropStalled(), 1000).unref();
    });
    server.on("connection", (socket: Socket) => {
      this.#accepted++;
      if (server instanceof TlsServer) this.#encrypted.add(socket.on("close", () => this.#encrypted.delete(socket)));
      else this.track(socket);
    });
  }

  /** Tracks a connection that requests can come on. Returns false, and closes it, if the client has already gone. */
  track(socket: Socket, multiplexed?: Multiplexed): boolean {
    // Node caches the IP address when it is first read. Without one, a client that has disconnected would escape the
    // rate limits.
    if (socket.remoteAddress === undefined) {
      socket.destroy();
      return false;
    }
    // No count equals -1, so the first sweep starts the timeout. An HTTP/2 stream counts only its body, which may be late.
    this.#open.set(socket, { multiplexed, response: undefined, waiting: 0, bytesRead: -1, lastReadAt: 0 });
    socket.on("close", () => this.#open.delete(socket));
    return true;
  }

  get isClosing(): boolean {
    return this.#isClosing;
  }

  /**
   * Calls `serve` when it is this request's turn on its connection. A pipelined request waits, because node:http
   * would never tell it that the client has gone.
   */
  admit(response: ServerResponse, serve: Serve): void {
    const { socket } = response.req;
    const connection = this.#open.get(socket);
    if (!connection) return;
    this.#requests++;
    if (this.#heldRequests) {
      this.#heldRequests.push(() => this.admit(response, serve));
    } else if (response.socket) {
      connection.response = response;
      if (this.#isClosing) response.shouldKeepAlive = false;
      serve(response);
    } else if (++connection.waiting > MAX_PIPELINED) {
      socket.destroy();
    } else {
      response.once("socket", () => {
        connection.waiting--;
        process.nextTick(() => this.admit(response, serve));
      });
    }
  }

  /** Whether bytes written to the socket now would land inside an answer, or be taken for another request's. */
  isAnswering(socket: Socket): boolean {
    const { response, waiting = 0 } = this.#open.get(socket) ?? {};
    if (waiting > 0) return true;
    if (!response) return false;
    return response.req.complete ? !response.writableFinished : response.headersSent;
  }

  /**
   * Closing an idle connection races with a request that the other end is putting on it, and a proxy does not resend
   * a POST. So each connection is told to close by its next answer, and the rest are closed once traffic has ceased.
   */
  async close(delayMs: number, timeoutMs: number): Promise<void> {
    this.#isClosing = true;
    for (const { response } of this.#open.values()) if (response) response.shouldKeepAlive = false;
    if (delayMs > 0) await sleep(delayMs);
    await this.#stopListening();
    for (const { multiplexed } of this.#open.values()) multiplexed?.drain();
    const deadline = performance.now() + timeoutMs;
    const handshakesEndAt = performance.now() + TLS_GRACE_MS;
    const awaitsHandshake = (): boolean => this.#encrypted.size > 0 && performance.now() < handshakesEndAt;
    let lastActivity = "";
    let quietAt = 0;
    while ((this.#open.size > 0 || awaitsHandshake()) && performance.now() < deadline) {
      const isBrief = await briefTurn();
      for (const { response } of this.#open.values()) (response?.req as GatewayRequest | undefined)?.endStream?.();
      const idle = [...this.#open].filter(([, connection]) => isIdle(connection));
      // An answer that has just ended is likely to be followed by a request.
      const activity = `${this.#requests} ${this.#open.size - idle.length}`;
      if (activity !== lastActivity) [lastActivity, quietAt] = [activity, performance.now() + QUIET_MS];
      else if (performance.now() >= quietAt + (isBrief ? 0 : MAX_TURN_WAIT_MS))
        for (const [socket] of idle) socket.destroy();
      if (performance.now() < quietAt) await sleep(5);
      else if (idle.length === 0) await sleep(20);
    }
    clearInterval(this.#sweeper);
    for (const socket of [...this.#open.keys(), ...this.#encrypted]) socket.destroy();
    this.#server.close();
  }

  /**
   * When the port closes, the kernel resets the connections that it has queued since Node last polled. So requests are
   * held back until the event loop is idle, and the port closes right after a poll.
   */
  async #stopListening(): Promise<void> {
    const held: (() => void)[] = [];
    this.#heldRequests = held;
    const startedAt = performance.now();
    let acceptedAt = startedAt;
    for (let isSafe = false; !isSafe; ) {
      const accepted = this.#accepted;
      const isBrief = await briefTurn();
      const now = performance.now();
      if (accepted !== this.#accepted) acceptedAt = now;
      const isLull = now - acceptedAt >= LULL_MS || (now - startedAt > MAX_LULL_WAIT_MS && acceptedAt !== now);
      isSafe = (isLull && isBrief) || now - startedAt > MAX_TURN_WAIT_MS;
    }
    // node:http's own `close` would also close the idle connections.
    NetServer.prototype.close.call(this.#server);
    this.#heldRequests = undefined;
    for (const admit of held) admit();
  }

  /** node:http can limit only the time for a whole request, which would also limit the size of an upload. */
  #dropStalled(): void {
    const now = this.#clock();
    for (const [socket, connection] of this.#open) {
      if (connection.multiplexed?.isOver) socket.destroy();
      const request = connection.response?.req;
      const awaitsBody = request && !request.complete && request.readableLength === 0;
      if (!awaitsBody || socket.bytesRead !== connection.bytesRead) {
        connection.bytesRead = socket.bytesRead;
        connection.lastReadAt = now;
      } else if (now - connection.lastReadAt > CLIENT_TIMEOUT_MS) {
        // On HTTP/2 only the response can end a stream with an error.
        connection.response?.destroy();
        socket.destroy();
      }
    }
  }
}

function isIdle({ multiplexed, response }: Connection): boolean {
  return multiplexed ? multiplexed.idleMs > TLS_GRACE_MS : !response || response.writableFinished;
}

/** Lets the event loop poll the sockets, and says whether the poll was just now: a busy turn takes milliseconds. */
async function briefTurn(): Promise<boolean> {
  await nextTurn();
  const before = performance.now();
  await nextTurn();
  return performance.now() - before < BRIEF_TURN_MS;
}
