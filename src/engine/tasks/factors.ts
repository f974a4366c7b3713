import type { Task } from "./task.ts";

export const factorTasks: Task[] = [];
