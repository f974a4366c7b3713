// Forwards one request to the app, and the app's response to the client.

import type { ServerResponse } from "node:http";
import { type Duplex, PassThrough } from "node:stream";
import type { Dispatcher } from "undici";
import type { Backend } from "../../config/schema/backends.ts";
import { describeFailure } from "../../engine/backends/app-failure.ts";
import { UNASKED_CONTINUE } from "../../engine/backends/app-socket.ts";
import { prefixIn, withoutPrefix } from "../../engine/backends/routes.ts";
import { withCorsHeaders } from "../../engine/cross-origin/cors.ts";
import type { Pass } from "../../engine/pass.ts";
import { logSparingly } from "../../engine/rate-limits/log-sparingly.ts";
import { renderRefusal } from "../../engine/refusal.ts";
import type { Streams } from "../../engine/streams.ts";
import { headersForClient } from "../../engine/upstream/response-headers.ts";
import { refused } from "../../http/errors/index.ts";
import { isSafeMethod } from "../../http/message.ts";
import { sendReply } from "../../http/node.ts";
import type { BodyFilter } from "../../mcp/filter-tools.ts";
import { Batch, type Send } from "../batch.ts";
import type { GatewayRequest } from "../request.ts";
import { endWith, hasBody, responseHead } from "../wire.ts";
import { filterHeaders, ResponseHeaders, requestHeaders } from "./headers.ts";
import { rewriteRedirects } from "./redirects.ts";
import { withBackendHeaders } from "./request-edits.ts";
import { continuesHandshake, type Upstream } from "./upstream.ts";

const EMPTY_BUFFER = Buffer.alloc(0);
const CONNECTION_LOST = ["UND_ERR_SOCKET", "ECONNRESET", "EPIPE"];

/** The short responses of one turn of the event loop are all read and then all written. */
const shortResponses = new Batch((send: Send) => send);

/**
 * Uses undici's raw callbacks, because the newer ones parse every response's headers into an object that loses their
 * order and spelling.
 */
export class Exchange implements Dispatcher.DispatchHandler {
  readonly #pass: Pass;
  readonly #request: GatewayRequest;
  readonly #response: ServerResponse;
  readonly #upstream: Upstream;
  /** What `stripPrefix` took off the path. */
  readonly #prefix: string;
  readonly #options: Dispatcher.DispatchOptions;
  /** Stands between the request and undici, which destroys a body that it is done with. */
  readonly #upload: PassThrough | undefined;
  #mayRetry: boolean;
  #isPinned = false;
  /** Nothing more is to be written to the client. */
  #isOver = false;
  /** The response's `Content-Length`, and its body if that came in one chunk. */
  #contentLength: number | undefined;
  #wholeBody: Buffer | undefined;
  #filter: BodyFilter | undefined;
  #abort: (() => void) | undefined;
  #resume: (() => void) | undefined;

  constructor(pass: Pass, request: GatewayRequest, response: ServerResponse, upstream: Upstream, backend: Backend) {
    this.#pass = pass;
    this.#request = request;
    this.#response = response;
    this.#upstream = upstream;
    this.#prefix = prefixIn(backend, pass.target);
    // undici reports the same error to `onError`.
    this.#upload = hasBody(request.headers) ? new PassThrough().on("error", () => {}) : undefined;
    this.#mayRetry = !this.#upload && pass.methods.every(isSafeMethod);
    const headers = requestHeaders(pass, request.rawHeaders);
    pass.mcpSession?.openIn(headers);
    this.#options = {
      path: withoutPrefix(backend, pass.target),
      method: request.method as string,
      headers: withBackendHeaders(pass, backend, headers),
      body: this.#upload,
      upgrade: request.upgrade ? "websocket" : null,
      headersTimeout: pass.call.site.app.timeout.ms,
      // Nothing is pipelined, so undici need not look for a next request when the response's headers arrive.
      blocking: false,
    };
  }

  start(streams: Streams): void {
    const request = this.#request;
    const response = this.#response;
    const unwatch = streams.watch(this.#pass, () => response.destroy());
    response.on("close", () => {
      unwatch();
      if (!this.#isOver) this.#abandon();
    });
    if (this.#upload) request.pipe(this.#upload);
    // A pool scans its busy connections for each request, so long-lived requests use a separate pool.
    const staysOpen = request.upgrade || request.headers.accept === "text/event-stream";
    const pinned = this.#upstream.pinnedFor(this.#pass, request.socket);
    this.#isPinned = pinned !== undefined;
    if (staysOpen) this.#mayRetry = false;
    (pinned ?? (staysOpen ? this.#upstream.fresh : this.#upstream.reused)).dispatch(this.#options, this);
  }

  onConnect(abort: () => void): void {
    this.#abort = abort;
    if (this.#isOver) abort();
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void, statusText: string): boolean {
    const response = this.#response;
    const answer = new ResponseHeaders(raw);
    const isHttp11 = this.#request.httpVersionMinor > 0;
    this.#mayRetry = false;
    if (status < 200) {
      const links = filterHeaders(answer.passed, (name) => name === "link");
      if (status !== 101 && status !== UNASKED_CONTINUE) this.#request.sendInterim(response, status, links);
      return true;
    }
    if (this.#isPinned && !this.#pass.credential) this.#releaseUnlessChallenged(status, answer);
    if (answer.hasRedirect) rewriteRedirects(answer.passed, this.#upstream.url, this.#pass.call, this.#prefix);
    const isEmpty = status === 204 || status === 304 || this.#options.method === "HEAD";
    if (this.#pass.responseFilter && !isEmpty) this.#startFilter(answer);
    this.#pass.mcpSession?.sealIn(answer.passed);
    const headers = headersForClient(this.#pass, answer.passed);
    // Content-Length goes last, because node:http garbles a Content-Disposition that follows it.
    if (answer.length !== undefined) headers.push("Content-Length", answer.length);
    else if (answer.trailer && isHttp11 && !isEmpty) headers.push("Trailer", answer.trailer);
    response.writeHead(status, /^[ -~]*$/.test(statusText) ? statusText : "", headers);
    this.#resume = resume;
    if (answer.length !== undefined) this.#contentLength = Number(answer.length);
    // undici takes a 304 that states a length for a broken answer, so its end is not waited for.
    if (isEmpty) this.#finish();
    // Sends the headers now. `flushHeaders` would too, but as UTF-8.
    else if (answer.length === undefined) response.write(EMPTY_BUFFER);
    if (answer.isEventStream) this.#request.endStream = () => this.#endEventStream(answer);
    return true;
  }

  onData(received: Buffer): boolean {
    const chunk = this.#filter ? this.#filter.write(received) : received;
    if (chunk.length === this.#contentLength) this.#wholeBody = chunk;
    if (this.#wholeBody || this.#isOver || this.#response.write(chunk)) return true;
    // node:http can emit "drain" from inside a write, where undici's parser must not be entered again.
    this.#response.once("drain", () => queueMicrotask(this.#resume as () => void));
    return false;
  }

  onComplete(trailers: string[] | null): void {
    if (this.#isOver) return;
    if (this.#filter) this.#response.write(this.#filter.end());
    if (trailers?.length) {
      // They are buffers, whatever undici's types say.
      const { passed } = new ResponseHeaders(trailers as unknown as Buffer[]);
      const pairs = passed.flatMap((name, at): [string, string][] => (at % 2 ? [] : [[name, passed[at + 1] ?? ""]]));
      this.#response.addTrailers(pairs);
    }
    this.#finish();
  }

  onUpgrade(status: number, raw: Buffer[] | string[] | null, app: Duplex): void {
    const client = this.#request.socket;
    const answer = new ResponseHeaders(raw as Buffer[]);
    app.on("error", () => client.destroy());
    if (this.#isOver || status !== 101 || answer.upgrade?.toLowerCase() !== "websocket") {
      app.destroy();
      this.onError(new Error("the app switched to a protocol other than WebSocket"));
      return;
    }
    this.#isOver = true;
    this.#response.statusCode = status;
    this.#pass.mcpSession?.sealIn(answer.passed);
    const headers = headersForClient(this.#pass, answer.passed);
    client.write(responseHead(status, ["Connection", "Upgrade", "Upgrade", "websocket", ...headers]));
    this.#request.tunnelTo(app);
  }

  onError(error: NodeJS.ErrnoException): void {
    if (this.#isOver) return;
    if (this.#mayRetry && CONNECTION_LOST.includes(error.code ?? "")) {
      // The app may have closed an idle connection just as the request was put on it.
      this.#mayRetry = false;
      this.#abort = undefined;
      this.#upstream.fresh.dispatch(this.#options, this);
      return;
    }
    this.#stop();
    const { call } = this.#pass;
    const { reason, message, ...cause } = describeFailure(error);
    const logFields = { requestId: call.requestId, app: call.site.app.name, upstream: this.#upstream.name };
    logSparingly(call.core, "warn", { ...logFields, ...cause }, message);
    // Only a broken connection tells the client that an answer which has begun is incomplete.
    if (this.#response.headersSent) this.#response.destroy();
    else sendReply(this.#response, withCorsHeaders(call, renderRefusal(call, refused(reason))));
  }

  /** What this or the filter throws, undici reports to `onError`. */
  #startFilter(answer: ResponseHeaders): void {
    this.#filter = this.#pass.responseFilter?.(answer.isEventStream);
    if (!this.#filter) return;
    const [, encoding = "identity"] = filterHeaders(answer.passed, (name) => name === "content-encoding");
    if (encoding !== "identity") throw new Error("the app compressed a response that may list MCP tools, unasked");
    answer.length = undefined;
  }

  /** The next anonymous request may be someone else's, so it must not find the connection signed in. */
  #releaseUnlessChallenged(status: number, { passed }: ResponseHeaders): void {
    const challenges = filterHeaders(passed, (name) => name === "www-authenticate");
    if (!continuesHandshake(status, challenges)) this.#upstream.release(this.#request.socket);
  }

  #endEventStream({ length }: ResponseHeaders): void {
    if (this.#isOver) return;
    this.#abandon();
    if (length === undefined) this.#response.end();
    else this.#response.destroy();
  }

  #finish(): void {
    this.#stop();
    const body = this.#wholeBody;
    if (body) shortResponses.add(() => endWith(this.#response, body));
    else this.#response.end();
  }

  #abandon(): void {
    this.#stop();
    this.#abort?.();
  }

  /** What is left of an upload is read and dropped: a client may not look at the answer before it has sent all. */
  #stop(): void {
    this.#isOver = true;
    if (!this.#upload || this.#request.readableEnded) return;
    this.#request.unpipe(this.#upload).resume();
    // Deferred until undici has returned from the callback that this runs in.
    setImmediate(() => this.#upload?.destroy());
  }
}
