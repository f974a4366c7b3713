import type { Task } from "./task.ts";

export const auditTasks: Task[] = [
  {
    name: "write counted refusals",
    everyMs: 250,
    run: ({ audit }) => audit.flush(),
    finish: ({ audit }) => audit.flush(true),
  },
];
