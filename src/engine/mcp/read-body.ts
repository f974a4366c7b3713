// Reads the body of a request to an app with `mcp`, and bounds what is held for anonymous callers.
import { type Refused, refused } from "../../http/errors/index.ts";
import { type Incoming, MAX_BODY_BYTES } from "../../http/message.ts";
import { type Messages, readMessages } from "../../mcp/read-messages.ts";
import { announcesJson, mayNameToolMethod, startsAsOtherData } from "../../mcp/stray-calls.ts";
import type { Call } from "../call.ts";
import type { Core } from "../core.ts";
import type { Pass } from "../pass.ts";

/** The official servers take no more than this either. */
const MAX_MCP_BODY_BYTES = 4 * 1024 * 1024;
/** How many anonymous requests may be open at once with a body of over `MAX_BODY_BYTES`. */
const MAX_LARGE_ANONYMOUS_BODIES = 8;
const TOO_MANY_BODIES: Refused = { refused: "rate_limited", retryAfterMs: 1000 };
const NO_MESSAGES: Messages = { list: [], isBatch: false };

const largeAnonymousBodies = new WeakMap<Core, Set<Incoming>>();

/** Away from the MCP path, a body is read only as far as it takes to rule out that it holds a call. */
export async function messagesIn({ call, credential }: Pass, isEndpoint: boolean): Promise<Messages | Refused> {
  const { incoming } = call;
  const { headers } = incoming;
  const isOtherData = isEndpoint || announcesJson(headers) ? () => false : startsAsOtherData;
  let body = await incoming.peekBytes?.(credential ? MAX_MCP_BODY_BYTES : MAX_BODY_BYTES, isOtherData);
  if (!credential && body && body.bytes.length > MAX_BODY_BYTES && !isOtherData(body.bytes)) {
    if (!reserveLargeBody(call)) return TOO_MANY_BODIES;
    body = await incoming.peekBytes?.(MAX_MCP_BODY_BYTES, isOtherData);
  }
  if (body && isOtherData(body.bytes)) return NO_MESSAGES;
  if (body && body.bytes.length > MAX_MCP_BODY_BYTES) return refused("mcp_body_too_large");
  if (!body?.isWhole) return refused("invalid_mcp_request", "The body ended early.");
  return isEndpoint || mayNameToolMethod(headers, body.bytes) ? readMessages(headers, body.bytes) : NO_MESSAGES;
}

/** A body counts until its request is over, because it stays in memory for as long as the app leaves it unread. */
function reserveLargeBody({ core, incoming }: Call): boolean {
  const open = largeAnonymousBodies.get(core) ?? new Set<Incoming>();
  largeAnonymousBodies.set(core, open);
  for (const earlier of open) if (earlier.isOver?.()) open.delete(earlier);
  if (open.size < MAX_LARGE_ANONYMOUS_BODIES) open.add(incoming);
  return open.has(incoming);
}
