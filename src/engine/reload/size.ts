// Tells a configuration that is quick to reload from one that would keep requests waiting.
import { statSync } from "node:fs";
import { resolve } from "node:path";
import type { Config } from "../../config/config.ts";
import { type ConfigSource, isImage } from "../../config/load.ts";

const MOST_APPS = 100;
const MOST_EMAILS = 10_000;
const MOST_BYTES = 200_000;
/** A byte of YAML takes about ten times as long to load as a byte of a list. */
const YAML_WEIGHT = 10;

/** Whether comparing another configuration with this one could take long. */
export function isLarge({ apps, allow, roles }: Config): boolean {
  const entries = [allow, ...Object.values(roles)].flatMap((audience) => [audience, ...Object.values(audience.from)]);
  return apps.length > MOST_APPS || entries.reduce((sum, { emails }) => sum + emails.length, 0) > MOST_EMAILS;
}

/** Adds up the sizes of the files that one load reads. */
export class ReadBudget {
  readonly #configFile: string | undefined;
  readonly #paths = new Set<string>();
  #bytes = 0;

  constructor(source: ConfigSource) {
    this.#configFile = typeof source === "string" ? resolve(source) : undefined;
  }

  get isExceeded(): boolean {
    return this.#bytes > MOST_BYTES;
  }

  /** Call just before reading a file. It throws once the files are too large, which stops the load. */
  spend(path: string): void {
    // An image is read, but not parsed.
    if (!this.#paths.has(path) && !isImage(path))
      this.#bytes += sizeOf(path) * (path === this.#configFile ? YAML_WEIGHT : 1);
    this.#paths.add(path);
    if (this.isExceeded) throw new Error("The configuration is too large to load on the main thread.");
  }
}

function sizeOf(path: string): number {
  try {
    return statSync(path).size;
  } catch {
    // The load reports what is wrong with the file.
    return 0;
  }
}
