import { expect, it } from "vitest";
import { CredentialCache } from "../../src/engine/cache.ts";

it("holds no more than its capacity, and still forgets an owner's every credential", async () => {
  const cache = new CredentialCache(10);
  const keys = Array.from({ length: 35 }, (_, at) => `key-${at}`);
  for (const [at, key] of keys.entries()) await cache.fill(key, async () => ({ owner: at % 2 ? "odd" : "even" }));
  const owners = () => keys.flatMap((key) => cache.get(key)?.owner ?? []);
  expect(owners().length).toBeLessThanOrEqual(10);
  expect(cache.get("key-34")).toEqual({ owner: "even" });
  cache.forget("even");
  expect(new Set(owners())).toEqual(new Set(["odd"]));
});
