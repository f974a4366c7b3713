import type { Entry } from "./entry.ts";

/** The console and the commands that manage people. */
export const OPERATIONS = {
  last_admin: {
    status: 409,
    title: "That would lock you out",
    description: "This is the last account that can open the console.",
    mend: "Give another person the permission `foyer:admin` first.",
  },
} satisfies Record<string, Entry>;
