// Answers an allowed request from a folder. The `send` package supplies types, ranges and conditional requests.
import type { EventEmitter } from "node:events";
import { constants, type ReadStream, type Stats } from "node:fs";
import type { ServerResponse } from "node:http";
import send from "send";
import type { Backend } from "../../config/schema/backends.ts";
import { type FoundFile, findFile } from "../../engine/backends/find-file.ts";
import { withCorsHeaders } from "../../engine/cross-origin/cors.ts";
import type { Engine } from "../../engine/engine.ts";
import { rulesFor } from "../../engine/match-rules.ts";
import type { Pass } from "../../engine/pass.ts";
import { faultReply, renderRefusal } from "../../engine/refusal.ts";
import { headersForClient } from "../../engine/upstream/response-headers.ts";
import { refused } from "../../http/errors/index.ts";
import type { Incoming, Reply } from "../../http/message.ts";
import { sendReply } from "../../http/node.ts";
import type { Send } from "../batch.ts";
import { endWith } from "../wire.ts";
import { SmallFiles } from "./small-files.ts";

/** A browser asks again each time, so that a new deployment and a loss of access both count at once. */
const FILE_HEADERS = ["Cache-Control", "no-cache", "X-Content-Type-Options", "nosniff"];

/** With any of these, `send` may answer with a part of the file or with none of it. */
const NARROWING_HEADERS = ["range", "if-match", "if-none-match", "if-modified-since", "if-unmodified-since"];

/** `send` gets a real path that `findFile` has checked, and hands `flags` on to the call that opens it. */
const SEND_OPTIONS = { dotfiles: "allow", index: false, flags: constants.O_RDONLY | constants.O_NOFOLLOW } as const;

export class FileServer {
  readonly #engine: Engine;
  readonly #smallFiles = new SmallFiles();

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  async prepare(pass: Pass, backend: Backend, response: ServerResponse): Promise<Send> {
    const { incoming, site, path } = pass.call;
    if (incoming.method !== "GET" && incoming.method !== "HEAD") {
      const reply = refusalOf(pass, "method_not_allowed");
      reply.headers.allow = "GET, HEAD";
      return () => sendReply(response, reply);
    }
    const file = await findFile(site.app, backend, path, incoming.headers.accept?.includes("text/html") ?? false);
    if (!file) return () => sendReply(response, refusalOf(pass, "not_found"));
    // It is judged again only for other rules, or if access changed during the look-up: a ticket can be spent only once.
    const stillHolds = !takeFilePaths(pass, file.publicPaths) && (await this.#engine.streams.outlastedWait(pass));
    const outcome = stillHolds ? pass : await this.#engine.judge(incoming);
    if (outcome.kind === "reply") return () => sendReply(response, outcome);
    return () => {
      response.req.resume();
      if (!file.lacksSlash) return this.#send(outcome, file, response);
      setHeaders(outcome, response, ["Location", `${path}/${pass.target.slice(path.length)}`]);
      endEmpty(response, 301);
    };
  }

  #send(pass: Pass, file: FoundFile, response: ServerResponse): void {
    // The client may have left during the look-up, and the response would then never report that it has closed.
    if (response.req.socket.destroyed) return;
    response.on(
      "close",
      this.#engine.streams.watch(pass, () => response.destroy()),
    );
    const now = this.#engine.core.clock();
    const wantsWhole = asksForWholeFile(pass.call.incoming);
    const copy = wantsWhole && this.#smallFiles.copyOf(file, now);
    if (copy) {
      response.writeHead(200, [...headersForClient(pass, FILE_HEADERS), ...copy.headers]);
      endWith(response, copy.body);
      return;
    }
    const sending = streamFile(pass, file.path, response);
    // Anonymous requests do not grow the cache.
    if (!wantsWhole || !pass.credential) return;
    sending.on("file", (_path: string, stats: Stats) =>
      sending.on("stream", (stream: ReadStream) => this.#smallFiles.keep(file.path, stats, stream, response, now)),
    );
  }
}

/** Adds the file's paths to the request, and says whether they bring rules that it has not been judged by. */
function takeFilePaths({ call, methods }: Pass, publicPaths: readonly string[]): boolean {
  const isOwnPathAlone = publicPaths.every((path) => path === call.path) && methods.includes("GET");
  const judged = isOwnPathAlone ? undefined : (rulesFor(call.site, call, methods) ?? []);
  call.incoming.filePaths = publicPaths;
  return judged !== undefined && !rulesFor(call.site, call, methods)?.every((rule) => judged.includes(rule));
}

function asksForWholeFile({ method, headers }: Incoming): boolean {
  return method === "GET" && NARROWING_HEADERS.every((name) => headers[name] === undefined);
}

function streamFile(pass: Pass, path: string, response: ServerResponse): EventEmitter {
  let isClosed = false;
  response.on("close", () => {
    isClosed = true;
  });
  const sending = send(response.req, encodeURIComponent(path), SEND_OPTIONS)
    .on("headers", () => setHeaders(pass, response, []))
    .on("stream", (file: ReadStream) => (isClosed ? file.destroy() : response.on("close", () => file.destroy())))
    .on("error", (error: Error & { status?: number }) => {
      if (response.headersSent) return void response.destroy();
      if (error.status === 412 || error.status === 416) return endEmpty(response, error.status);
      for (const name of response.getHeaderNames()) response.removeHeader(name);
      sendReply(response, error.status === 404 ? refusalOf(pass, "not_found") : faultReply(pass.call, error));
    });
  sending.pipe(response);
  return sending;
}

function setHeaders(pass: Pass, response: ServerResponse, more: readonly string[]): void {
  const headers = headersForClient(pass, [...FILE_HEADERS, ...more]);
  for (let at = 0; at < headers.length; at += 2) response.setHeader(headers[at] as string, headers[at + 1] as string);
}

function endEmpty(response: ServerResponse, status: number): void {
  response.writeHead(status, { "content-length": 0 }).end();
}

function refusalOf({ call }: Pass, reason: "not_found" | "method_not_allowed"): Reply {
  return withCorsHeaders(call, renderRefusal(call, refused(reason)));
}
