// Reads the JSON-RPC messages in a request's body, and refuses a request that a server could read in another way.
import { isUtf8 } from "node:buffer";
import type { IncomingHttpHeaders } from "node:http";
import { isRefused, type Refused, refused } from "../http/errors/index.ts";
import { header } from "../http/message.ts";
import { spellingsOf } from "./header-spellings.ts";
import { isArrayAt, isObjectAt, membersOf, type Span, spanOfText, stringAt } from "./json-spans.ts";
import { spellsToolMethod } from "./tool-methods.ts";

const CALL_TOOL = "tools/call";
export const LIST_TOOLS = "tools/list";

const MAX_BATCH = 100;
/** A message has a handful of keys, and comparing each under every spelling takes time. */
const MAX_KEYS = 100;
/** The limit on a key or a method. Folding one of several megabytes would block the process for a second. */
const MAX_NAME_LENGTH = 256;
/** A line inside a message that starts as another message would. */
const INNER_LINE = /[\r\n][ \t]*[{[][^\r\n]*/g;
const JSON_TYPE = /^application\/json[ \t]*(?:;[ \t]*charset=(?:utf-?8|"utf-?8")[ \t]*)?$/i;
const CONTROL_CHARACTER = /\p{Cc}/u;

const encodingHeaders = spellingsOf("content-encoding");
const typeHeaders = spellingsOf("content-type");
/** The names of the `Mcp-Method` and `Mcp-Name` headers in a request, under each spelling that CGI takes for them. */
export const mirrorHeaders: (headers: IncomingHttpHeaders) => string[] = spellingsOf("mcp-method", "mcp-name");

export interface Message {
  /** The id as JSON text, so that a large number comes back unchanged. A notification has none. */
  readonly id: string | undefined;
  /** Undefined for a client's response to the server. */
  readonly method: string | undefined;
  /** The tool that a `tools/call` names. */
  readonly tool: string | undefined;
}

export interface Messages {
  readonly list: readonly Message[];
  readonly isBatch: boolean;
}

export function readMessages(headers: IncomingHttpHeaders, body: Buffer): Messages | Refused {
  const messages = body.length === 0 ? { list: [], isBatch: false } : readBody(headers, body);
  return isRefused(messages) ? messages : (refusalOfMirrors(headers, messages.list) ?? messages);
}

/** Whether a server would decode the body before parsing it, and so read something other than its bytes as UTF-8. */
export function isEncoded(headers: IncomingHttpHeaders): boolean {
  return encodingHeaders(headers).some((name) => header(headers, name)?.toLowerCase() !== "identity");
}

function readBody(headers: IncomingHttpHeaders, body: Buffer): Messages | Refused {
  if (isEncoded(headers)) return unreadable("Send the body without a Content-Encoding.");
  const isOtherwiseTyped = typeHeaders(headers).some((name) => name !== "content-type");
  if (isOtherwiseTyped || !JSON_TYPE.test(headers["content-type"] ?? ""))
    return unreadable("Send the body as Content-Type: application/json, in UTF-8.");
  const text = body.toString();
  if (!isUtf8(body) || !isJson(text)) return unreadable("The body must be one JSON value, in UTF-8.");
  const whole = spanOfText(text);
  const isBatch = text[whole.start] === "[";
  const list: Message[] = [];
  for (const span of isArrayAt(text, whole) ? membersOf(text, whole) : [whole]) {
    const message = readMessage(text, span);
    if (isRefused(message)) return message;
    if (list.push(message) > MAX_BATCH) return unreadable(`A batch may hold ${MAX_BATCH} messages at most.`);
  }
  return { list, isBatch };
}

function readMessage(text: string, span: Span): Message | Refused {
  const fields = fieldsOf(text, span, ["id", "method", "params"]);
  if (isRefused(fields)) return fields;
  // A bridge to a stdio server may pass the body on as it is, and that server reads each line as a message.
  const innerLines = text.slice(span.start, span.end).match(INNER_LINE);
  if (innerLines && spellsToolMethod(innerLines.join(" ")))
    return unreadable("A line of this message could be taken for a call of its own: send it without line breaks.");
  const id = fields.id && text.slice(fields.id.start, fields.id.end);
  if (!fields.method) return { id, method: undefined, tool: undefined };
  const method = stringAt(text, fields.method);
  if (method === undefined || !/^[!-~]+$/.test(method)) return unreadable("A method is one word of ASCII characters.");
  if (method.length > MAX_NAME_LENGTH) return unreadable(`A method may have ${MAX_NAME_LENGTH} characters at most.`);
  if (method !== CALL_TOOL)
    return fold(method) === fold(CALL_TOOL)
      ? unreadable(`Spell the method ${CALL_TOOL}.`)
      : { id, method, tool: undefined };
  const params = fieldsOf(text, fields.params, ["name"]);
  if (isRefused(params)) return params;
  const tool = stringAt(text, params.name);
  return tool ? { id, method, tool } : unreadable(`${CALL_TOOL} needs the tool's name in params.name.`);
}

/**
 * Finds the `wanted` keys of an object. Parsers differ in which of two equal keys counts, Go's and .NET's ignore letter
 * case, C's stop at a NUL, and JavaScript code may copy `__proto__`, so any such key is refused.
 */
function fieldsOf<Key extends string>(
  text: string,
  span: Span | undefined,
  wanted: readonly Key[],
): Partial<Record<Key, Span>> | Refused {
  if (!isObjectAt(text, span)) return unreadable("Each message, and the params of a call, must be a JSON object.");
  const fields: Partial<Record<Key, Span>> = {};
  let count = 0;
  for (const member of membersOf(text, span)) {
    if (++count > MAX_KEYS)
      return unreadable(`A message, and the params of a call, may have ${MAX_KEYS} keys at most.`);
    if (member.key.length > MAX_NAME_LENGTH) return unreadable(`A key may have ${MAX_NAME_LENGTH} characters at most.`);
    if (member.key === "__proto__" || CONTROL_CHARACTER.test(member.key))
      return unreadable("A key must not be __proto__ or hold a control character.");
    const folded = fold(member.key);
    const key = wanted.find((one) => one === folded);
    if (key === undefined) continue;
    if (key !== member.key || fields[key]) return unreadable(`Write the key "${key}" once, and spell it so.`);
    fields[key] = member;
  }
  return fields;
}

/** Newer clients repeat the method and the tool in headers, and a server or a load balancer may go by those. */
function refusalOfMirrors(headers: IncomingHttpHeaders, messages: readonly Message[]): Refused | undefined {
  for (const name of mirrorHeaders(headers)) {
    const value = header(headers, name) as string;
    const agrees = ({ method, tool }: Message): boolean =>
      fold(name) === "mcpmethod" ? value === method : tool === undefined || isSpellingOf(tool, value);
    if (messages.length === 0 || !messages.every(agrees))
      return unreadable("The Mcp-Method and Mcp-Name headers must say the same as the body.");
  }
  return undefined;
}

/** A name that looks like the Base64 form must itself be sent in that form, or a server would decode it. */
function isSpellingOf(tool: string, value: string): boolean {
  return /^=\?base64\?/i.test(value) ? value === `=?base64?${Buffer.from(tool).toString("base64")}?=` : value === tool;
}

/** What is left of a name for the most lenient reader: its letters and digits, without case or accents. */
function fold(name: string): string {
  if (/^[a-z]*$/.test(name)) return name;
  return name
    .normalize("NFKD")
    .toUpperCase()
    .toLowerCase()
    .replace(/[^a-z0-9]/g, "");
}

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

function unreadable(fix: string): Refused {
  return refused("invalid_mcp_request", `This is not an MCP request that every server reads alike. ${fix}`);
}
