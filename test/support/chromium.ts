import { chromium } from "playwright-core";
import { afterAll } from "vitest";
import { later } from "./cleanup.ts";
import { findProgram } from "./programs.ts";

let launching;

afterAll(async () => (await launching)?.close());

/** A page in a fresh profile of the file's one Chromium, in which every host name leads to loopback. */
export async function newPage(options = {}) {
  launching ??= chromium.launch({
    executablePath: findProgram("chromium"),
    args: ["--host-resolver-rules=MAP * 127.0.0.1", "--disable-gpu", "--disable-quic", "--no-proxy-server"],
  });
  const context = await (await launching).newContext({ ignoreHTTPSErrors: true, ...options });
  later(() => context.close());
  return context.newPage();
}
