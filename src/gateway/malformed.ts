// Refuses malformed HTTP requests, before anyone is identified.
import type { Socket } from "node:net";
import { Call } from "../engine/call.ts";
import type { Core } from "../engine/core.ts";
import { renderRefusal } from "../engine/refusal.ts";
import { type Refused, refused } from "../http/errors/index.ts";
import { MAX_HEADER_BYTES } from "../http/message.ts";
import type { GatewayRequest } from "./request.ts";
import { responseHead } from "./wire.ts";

/**
 * node:http silently drops header lines past a thousand. An app built on it must get fewer, counting those that Foyer
 * adds.
 */
const MAX_HEADER_LINES = 900;

/** The refusal for a request that node:http accepts but the gateway cannot forward unchanged. */
export function refusalIfMalformed({ rawHeaders, headers, method, flaw }: GatewayRequest): Refused | undefined {
  if (flaw !== undefined) return refused("invalid_request", flaw);
  let size = 0;
  for (const text of rawHeaders) size += text.length + 2;
  if (size > MAX_HEADER_BYTES) return refused("headers_too_large");
  if (rawHeaders.length > 2 * MAX_HEADER_LINES)
    return refused("headers_too_large", `The request has more than ${MAX_HEADER_LINES} header lines.`);
  if (method === "CONNECT") return refused("invalid_request", "CONNECT is not served here.");
  const coding = headers["transfer-encoding"];
  if (coding === undefined || coding.toLowerCase() === "chunked") return undefined;
  return refused("invalid_request", "The only Transfer-Encoding that is understood is chunked.");
}

/** Answers what node:http could not parse, and closes the connection. */
export function refuseUnparsed(core: Core, socket: Socket, { code }: NodeJS.ErrnoException): void {
  const call = new Call(core, { method: "", target: "", headers: {}, peer: socket.remoteAddress });
  const { status, headers, body } = renderRefusal(call, refusalFor(code));
  const fields = { ...headers, "content-length": Buffer.byteLength(body as string), connection: "close" };
  socket.write(responseHead(status, Object.entries(fields).flat().map(String)));
  // Closing while the client still sends would reset the connection, and it might never read why.
  socket.end(body as string);
  setTimeout(() => socket.destroy(), 2000).unref();
}

function refusalFor(code: string | undefined): Refused {
  if (code === "ERR_HTTP_REQUEST_TIMEOUT") return refused("request_timeout");
  if (code !== "HPE_HEADER_OVERFLOW") return refused("invalid_request", "The request is not valid HTTP/1.1.");
  return refused("headers_too_large", "The request's headers are larger than 64 KB, or its URL longer than 16 KB.");
}
