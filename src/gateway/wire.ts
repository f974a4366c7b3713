// Handles the details of HTTP/1.1 that belong to one connection, and so are not passed from one to the next.
import { type IncomingHttpHeaders, type ServerResponse, STATUS_CODES } from "node:http";

/** RFC 9110 section 7.6.1. */
export const HOP_BY_HOP: ReadonlySet<string> = new Set([
  "connection",
  "keep-alive",
  "proxy-authenticate",
  "proxy-authorization",
  "proxy-connection",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
  "http2-settings",
]);

/** The further names, in lower case, that a `Connection` header makes hop-by-hop. Undefined in the usual case of none. */
export function namedByConnection(connection: string | undefined): string[] | undefined {
  if (connection === undefined || connection === "keep-alive" || connection === "close") return undefined;
  return connection.split(",").map((name) => name.trim().toLowerCase());
}

/** Whether the scheme signs in the connection and not the request, so that its next user is taken for the same person. */
export function signsInConnection(authorization: string | undefined): boolean {
  return authorization !== undefined && /(?:^|,)\s*(?:ntlm|negotiate|kerberos)\b/i.test(authorization);
}

export function hasBody(headers: IncomingHttpHeaders): boolean {
  const length = headers["content-length"];
  return (length !== undefined && length !== "0") || headers["transfer-encoding"] !== undefined;
}

/** Above this size, copying a body costs more than it saves. */
const MAX_JOINED_BYTES = 8192;

/** Sends a whole body. node:http joins text to the headers, so that a short response is one plain write. */
export function endWith(response: ServerResponse, body: Buffer): void {
  if (body.length > MAX_JOINED_BYTES || response.req.httpVersionMajor === 2) return void response.end(body);
  response.cork();
  response.write(body.toString("latin1"), "latin1");
  response.uncork();
  response.end();
}

/** A status line and headers (names and values, alternating), for the answers that node:http cannot write. */
export function responseHead(status: number, headers: readonly string[]): Buffer {
  let head = `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ""}\r\n`;
  for (let at = 0; at < headers.length; at += 2) head += `${headers[at]}: ${headers[at + 1]}\r\n`;
  return Buffer.from(`${head}\r\n`, "latin1");
}
