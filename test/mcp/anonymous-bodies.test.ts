// Checks the bound on the bodies that Foyer holds for anonymous callers at a public path of an `mcp` app.
import { once } from "node:events";
import { request } from "node:http";
import { expect, test } from "vitest";
import { later } from "../support/cleanup.ts";
import { callOf, closing, startMcp } from "./support.ts";

const KEY = "a-key-for-a-script-0123456789-abcdefghij";
const JSON_TYPE = { "content-type": "application/json" };
const LARGE = JSON.stringify(callOf("echo")).padEnd(200_000);

test("strangers share eight large bodies, and nobody else waits for them", async () => {
  const foyer = await startMcp(undefined, {
    app: { rules: [{ path: "/**", access: "public" }] },
    settings: { apiKeys: [{ name: "script", key: KEY }] },
  });
  const post = async (path, body, headers = JSON_TYPE) => {
    const { status, json } = await foyer.agent().post(path, { body, headers });
    return json?.error ?? status;
  };
  const held = new Set();
  const hold = (path) => {
    const sending = request(foyer.url + path, { method: "POST", headers: JSON_TYPE }).on("error", () => {});
    later(() => sending.destroy());
    held.add(sending.on("response", () => held.delete(sending)));
    sending.write(LARGE);
    return once(sending, "response").then(
      ([response]) => response.statusCode,
      () => "cut off",
    );
  };
  const fill = (count) => Promise.race(Array.from({ length: count }, (_, at) => hold(at % 2 ? "/mcp" : "/hook")));

  expect([await fill(9), held.size]).toEqual([429, 8]);
  expect(await post("/mcp", LARGE)).toBe("rate_limited");
  expect(await post("/mcp", LARGE.trim())).toBe(200);
  expect(await post("/upload", Buffer.alloc(200_000, "a"), {})).toBe(200);
  expect(await post("/mcp", LARGE, { ...JSON_TYPE, authorization: `Bearer ${KEY}` })).toBe(200);

  // A place is free again once its request has been answered, or its client has gone.
  const [answered, abandoned] = held;
  await closing((await once(answered.end(), "response"))[0]);
  expect(await post("/mcp", LARGE)).toBe(200);
  expect(foyer.server.seen.at(-1).body).toBe(LARGE);
  expect(await fill(2)).toBe(429);
  abandoned.destroy();
  await expect.poll(() => post("/mcp", LARGE)).toBe(200);
});
