import assert from "node:assert/strict";
import { createClient } from "foyer-auth/client";
import { protect } from "foyer-auth/node";
import { foyer, server, stop, url } from "./start.js";

server.on(
  "request",
  protect(foyer, (_, response) => response.end()),
);
// The one thing that the client needs of a page.
Object.assign(globalThis, { location: new URL(url) });
assert.equal((await createClient().me()).authenticated, false);
await stop();
