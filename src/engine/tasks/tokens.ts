import type { Task } from "./task.ts";

export const tokenTasks: Task[] = [];
