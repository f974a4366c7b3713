// Defines the keys that say where and how the gateway listens: `listen`, `tls` and `redirectHttp`.
import * as z from "zod";
import { type Listener, listener, listenerText, nonEmptyList, parsed, parseListener, text } from "./values.ts";

/** A unix socket to listen on. It has no host and no port. */
export interface SocketListener {
  path: string;
  host?: undefined;
  port?: undefined;
}

export type GatewayListener = (Listener & { path?: undefined }) | SocketListener;

export function gatewayListenerText(where: GatewayListener): string {
  return where.path === undefined ? listenerText(where) : `unix:${where.path}`;
}

export function socketListener(path: string): SocketListener {
  return Object.defineProperty({ path }, "toJSON", { value: () => `unix:${path}` });
}

export const gatewayListener = parsed((written): GatewayListener | undefined => {
  // `unix:4180` is a host name and a port.
  const path = /^unix:(?!\d+$)([^\0]+)$/.exec(written)?.[1];
  return path === undefined ? parseListener(written) : socketListener(path);
}, "an IP address and port to listen on: write 127.0.0.1:4180, 0.0.0.0:4180 for every interface, or unix:PATH");

/** A key's text, put where its path belongs, must not be repeated in a message about a missing file. */
const pemPath = text.refine(
  (written) => !/-----BEGIN|\n/.test(written),
  "must be the path of a file, not its content: write the path alone, without { file: }",
);

const certificateFiles = z.strictObject({ cert: pemPath, key: pemPath });

export type CertificateFiles = z.output<typeof certificateFiles>;

/** These keys stand at the top level of the configuration. */
export const httpsKeys = {
  tls: nonEmptyList(certificateFiles).optional(),
  redirectHttp: listener.optional(),
};
