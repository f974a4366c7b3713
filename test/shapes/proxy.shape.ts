import { startGateway } from "../../src/gateway/gateway.ts";
import { later } from "../support/cleanup.ts";
import type { Shape } from "./index.ts";

export const shapes: Shape[] = [
  {
    name: "proxy",
    async serve({ engine }) {
      const gateway = await startGateway(engine);
      later(() => gateway.close());
    },
  },
];
