// Binds an MCP session to the caller who opened it. The client gets the server's session id sealed together with its owner.
import { LRUCache } from "lru-cache";
import type { Keyring } from "../../crypto/keyring.ts";
import { type Refused, refused } from "../../http/errors/index.ts";
import { header } from "../../http/message.ts";
import { spellingsOf } from "../../mcp/header-spellings.ts";
import type { Pass } from "../pass.ts";

const PURPOSE = "mcp-session";
const HEADER = "mcp-session-id";
const sessionHeaders = spellingsOf(HEADER);
/** Enough for about 10,000 sessions. */
const MAX_REMEMBERED_CHARACTERS = 1_500_000;

type Sealed = [app: string, owner: string | null, id: string];

/** What sealed ids hold, since decrypting one costs more than judging the call. Each reload makes a new keyring. */
const openedIds = new WeakMap<Keyring, LRUCache<string, Sealed>>();

/** Refuses a request that names any session but one that this app gave to this caller. All anonymous callers count as one. */
export function ownSessionOf(pass: Pass): NonNullable<Pass["mcpSession"]> | Refused {
  const { incoming, compiled, site } = pass.call;
  const { keyring } = compiled;
  const owner = pass.credential?.principal.id ?? null;
  // A CGI server takes other spellings for the same header.
  if (sessionHeaders(incoming.headers).some((name) => name !== HEADER)) return refused("unknown_mcp_session");
  const sent = header(incoming.headers, HEADER);
  const [sentApp, sentOwner, id = ""] = (sent && open(keyring, sent, owner)) || [];
  if (sent && (sentApp !== site.app.name || sentOwner !== owner)) return refused("unknown_mcp_session");
  // Each seal differs, and clients expect a session's id to stay the same.
  const forClient = (given: string): string =>
    given === id ? (sent ?? "") : keyring.seal(PURPOSE, [site.app.name, owner, given] satisfies Sealed);
  return {
    openIn: (headers) => replaceId(headers, () => id),
    sealIn: (headers) => replaceId(headers, forClient),
  };
}

/** Only an id that its signed-in owner sends is remembered, so anonymous callers cannot fill the cache. */
function open(keyring: Keyring, sent: string, caller: string | null): Sealed | undefined {
  const remembered = openedIds.get(keyring)?.get(sent);
  if (remembered) return remembered;
  const opened = keyring.open<Sealed>(PURPOSE, sent);
  if (caller === null || opened?.[1] !== caller) return opened;
  const ids = openedIds.get(keyring) ?? new LRUCache({ maxSize: MAX_REMEMBERED_CHARACTERS });
  openedIds.set(keyring, ids.set(sent, opened, { size: sent.length }));
  return opened;
}

function replaceId(headers: string[], replacement: (id: string) => string): void {
  for (let at = 0; at < headers.length; at += 2)
    if (headers[at]?.length === HEADER.length && headers[at]?.toLowerCase() === HEADER)
      headers[at + 1] = replacement(headers[at + 1] as string);
}
