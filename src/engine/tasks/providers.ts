import type { Task } from "./task.ts";

export const providerTasks: Task[] = [];
