import { setImmediate as nextTurn } from "node:timers/promises";
import { sweepAudit } from "../../audit/retention.ts";
import { deliverNext } from "../../audit/webhook.ts";
import type { Task } from "./task.ts";

export const auditTasks: Task[] = [
  {
    name: "write the audit trail",
    everyMs: 250,
    run: ({ audit }) => audit.flush(),
    finish: ({ audit }) => audit.flush(true),
  },
  {
    name: "delete audit rows past their retention",
    everyMs: 10 * 60_000,
    async run({ store, live }, closing) {
      while (store && !closing.aborted && (await sweepAudit(store, live.config.audit.retention.ms))) await nextTurn();
    },
  },
  {
    name: "deliver the audit webhook",
    everyMs: 500,
    async run(core, closing) {
      while (core.store && !closing.aborted) {
        const { webhook } = core.live.config.audit;
        if (!webhook || !(await deliverNext(core.store, webhook, core, closing))) return;
        await nextTurn();
      }
    },
  },
];
