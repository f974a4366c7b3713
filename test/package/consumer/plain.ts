import assert from "node:assert/strict";
import type { FoyerConfig } from "foyer-auth";
import { protect as protectFetch, requireUser } from "foyer-auth/fetch";
import { protect } from "foyer-auth/node";
import manifest from "foyer-auth/package.json" with { type: "json" };
import schema from "foyer-auth/schema.json" with { type: "json" };
import { expectGuarded, foyer, server, stop } from "./start.js";

server.on(
  "request",
  protect(foyer, (_, response, principal) => response.end(principal?.email)),
);
await expectGuarded(fetch);
await expectGuarded(
  protectFetch(
    foyer,
    requireUser((_, principal) => new Response(principal.email)),
  ),
);
assert.equal(manifest.name, "foyer-auth");

// @ts-expect-error The configuration's type knows its keys.
const misspelt: keyof FoyerConfig = "publicURL";
assert("publicUrl" in schema.properties && !(misspelt in schema.properties));
await stop();
