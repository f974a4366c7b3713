// Parses the server URL that a person types in the terminal.
import { isLoopback } from "../../http/ip-address.ts";

/** A server's URL as a person types it. A bare host means https, except on loopback. */
export function parseServerUrl(written: string): URL {
  const bare = !written.includes("://") && URL.canParse(`http://${written}`) && new URL(`http://${written}`);
  const text = bare ? `${isLoopback(bare.hostname) ? "http" : "https"}://${written}` : written;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  throw new Error("That is not a server's URL. Write it as https://wiki.example.com, with no name or password.");
}
