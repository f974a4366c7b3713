import { setImmediate as nextTurn } from "node:timers/promises";
import { sweepTokens } from "../../tokens/roster.ts";
import type { Task } from "./task.ts";

export const tokenTasks: Task[] = [
  {
    name: "delete expired tokens",
    everyMs: 60 * 60_000,
    async run({ store }, closing) {
      while (store && !closing.aborted && (await sweepTokens(store))) await nextTurn();
    },
  },
];
