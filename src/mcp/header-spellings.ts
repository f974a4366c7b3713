// Finds a request's headers under every spelling that a CGI server takes for them.
import type { IncomingHttpHeaders } from "node:http";

const SEPARATORS = "[^a-z0-9]*";

/** Returns a function that lists the names, in a request, whose letters and digits are those of one of `names`. */
export function spellingsOf(...names: string[]): (headers: IncomingHttpHeaders) => string[] {
  const choices = names.map((name) => [...name.replaceAll("-", "")].join(SEPARATORS));
  const pattern = new RegExp(`^${SEPARATORS}(?:${choices.join("|")})${SEPARATORS}$`, "i");
  return (headers) => Object.keys(headers).filter((name) => pattern.test(name));
}
