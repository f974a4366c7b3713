import { setImmediate as nextTurn } from "node:timers/promises";
import { sweepSessions } from "../../sessions/roster.ts";
import { FEED_POLL_MS } from "../../store/feed.ts";
import { sweepShelf } from "../../store/shelf/sql.ts";
import type { Core } from "../core.ts";
import type { Task } from "./task.ts";

async function writeLastSeen({ sessions, tokensSeen }: Core): Promise<void> {
  await sessions.lastSeen.flush();
  await tokensSeen.flush();
}

export const upkeepTasks: Task[] = [
  { name: "read the change feed", everyMs: FEED_POLL_MS, run: ({ store }) => store?.feed.catchUp() },
  { name: "write last-seen times", everyMs: 500, run: writeLastSeen, finish: writeLastSeen },
  {
    name: "delete what has run out",
    everyMs: 10 * 60_000,
    async run({ store, live }, closing) {
      if (!store) return;
      await sweepShelf(store);
      while (!closing.aborted && (await sweepSessions(store, live))) await nextTurn();
    },
  },
];
