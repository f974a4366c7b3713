import { createServer } from "node:http";
import * as forNode from "../../src/adapters/node.ts";
import { listen } from "../support/ports.ts";
import type { Shape } from "./index.ts";

export const shapes: Shape[] = [
  {
    name: "node:http",
    serve({ foyer, app, port }) {
      const server = createServer(forNode.protect(foyer, (...exchange) => app.respond(...exchange)));
      return listen(server.on("upgrade", forNode.protectUpgrade(foyer, app.upgrade)), port);
    },
  },
];
