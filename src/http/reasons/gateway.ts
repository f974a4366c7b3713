import type { Entry } from "./entry.ts";

/** The reverse proxy and forward auth. */
export const GATEWAY = {
  upstream_unavailable: {
    status: 502,
    title: "The app is not answering",
    description: "The app behind this site cannot be reached. Try again in a moment.",
    mend: "Start the app, or correct its `upstream`.",
  },
  upstream_timeout: {
    status: 504,
    title: "The app took too long",
    description: "The app behind this site did not answer in time.",
    mend: "Find out why the app is slow, or raise its `timeout`.",
  },
  untrusted_proxy: {
    status: 403,
    title: "Access denied",
    description: "Forward-auth checks are answered for trusted proxies only.",
    mend: "Add the proxy's address to `trustedProxies`.",
  },
} satisfies Record<string, Entry>;
