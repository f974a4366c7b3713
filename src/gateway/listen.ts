// Opens a listening port, and explains a failure with its cause and its fix.
import { once } from "node:events";
import type { AddressInfo, Server } from "node:net";
import { type Listener, listenerText } from "../config/schema/values.ts";

export const BACKLOG = 4096;

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: "another program is using that port. Stop it, or choose another port",
  EACCES: "this user may not use that port. Give Foyer the capability CAP_NET_BIND_SERVICE, or choose one above 1023",
  EADDRNOTAVAIL: "this machine has no such IP address. Name one that it has, or 0.0.0.0 for all,",
  ENOTFOUND: "that name does not resolve. Write an IP address",
};

/** `key` is the configuration key that names the listener, for the error message. */
export async function listenAt(server: Server, listener: Listener, key: string): Promise<AddressInfo> {
  try {
    await once(server.listen({ host: listener.host, port: listener.port, backlog: BACKLOG }), "listening");
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ""];
    throw cause ? new Error(`Cannot listen on ${listenerText(listener)}: ${cause} under \`${key}\`.`) : error;
  }
  return server.address() as AddressInfo;
}
