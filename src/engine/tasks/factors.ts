import { resealSeeds } from "../../accounts/totp-seeds.ts";
import type { Keyring } from "../../crypto/keyring.ts";
import type { Task } from "./task.ts";

/** A replica that still has the old secret may seal a seed after the others have moved theirs. */
const AGAIN_AFTER_MS = 10 * 60_000;

/** A start and every reload make a new keyring, which is due at once. */
const dueAt = new WeakMap<Keyring, number>();

export const factorTasks: Task[] = [
  {
    name: "re-seal authenticator seeds",
    everyMs: 500,
    async run({ store, live: { keyring }, clock, log }, closing) {
      if (!store || clock() < (dueAt.get(keyring) ?? 0)) return;
      const { resealed, unreadable } = await resealSeeds(store, keyring, closing);
      dueAt.set(keyring, clock() + AGAIN_AFTER_MS);
      if (resealed > 0) log.info({ seeds: resealed }, "authenticator seeds re-sealed with the current secret");
      if (unreadable > 0) {
        log.error(
          { seeds: unreadable },
          "authenticator seeds cannot be opened: list the secret that sealed them again",
        );
      }
    },
  },
];
