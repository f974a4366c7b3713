import { LRUCache } from "lru-cache";
import { EVERYONE } from "../store/feed.ts";
import type { Known } from "./known.ts";

const MAX_CREDENTIALS = 120_000;

/** Credentials in use, by the hash of what the client sends. Only valid ones get in, so strangers cannot fill it. */
export class CredentialCache {
  /** Counts changes, so that a caller can tell whether any came in between two moments. */
  epoch = 0;
  readonly #keysByOwner = new Map<string, string[]>();
  /** For each look-up under way, the owners that changed while it waited. */
  readonly #loading = new Set<Set<string>>();
  readonly #entries = new LRUCache<string, Known>({
    maxSize: MAX_CREDENTIALS,
    sizeCalculation: () => 1,
    dispose: ({ owner }, key) => {
      const others = this.#keysByOwner.get(owner)?.filter((other) => other !== key);
      if (others?.length) this.#keysByOwner.set(owner, others);
      else this.#keysByOwner.delete(owner);
    },
  });

  get(key: string): Known | undefined {
    return this.#entries.get(key);
  }

  /** Runs `load` and keeps its result, unless a change overtook it: then what it read may be stale, and it runs again. */
  async fill(key: string, load: () => Promise<Known | undefined> | undefined): Promise<Known | undefined> {
    for (;;) {
      const changed = new Set<string>();
      this.#loading.add(changed);
      let found: Known | undefined;
      try {
        found = await load();
      } finally {
        this.#loading.delete(changed);
      }
      if (found && (changed.has(found.owner) || changed.has(EVERYONE))) continue;
      this.#entries.delete(key);
      if (!found) return undefined;
      this.#entries.set(key, found);
      this.#keysByOwner.set(found.owner, [...(this.#keysByOwner.get(found.owner) ?? []), key]);
      return found;
    }
  }

  forget(owner: string): void {
    this.epoch++;
    for (const changed of this.#loading) changed.add(owner);
    const keys = this.#keysByOwner.get(owner) ?? [];
    if (owner === EVERYONE) {
      this.#keysByOwner.clear();
      this.#entries.clear();
      return;
    }
    this.#keysByOwner.delete(owner);
    for (const key of keys) this.#entries.delete(key);
  }
}
