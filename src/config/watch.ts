// Watches the configuration's files for changes.
import { statSync } from "node:fs";

const POLL_MS = 100;

/** By a file's path, a text that changes whenever the file does. */
export type Fingerprints = ReadonlyMap<string, string>;

/**
 * Notices changes to the files that a configuration was read from. It compares `stat` results, because change
 * events miss a rename, a symlink swap (how Kubernetes updates a mount) and network file systems.
 */
export class FileWatch {
  #seen = new Map<string, string>();
  #timer: NodeJS.Timeout | undefined;

  /** Call just before reading a file, so that a change during the read is not missed. */
  readonly note = (path: string): void => {
    if (!this.#seen.has(path)) this.#seen.set(path, fingerprint(path));
  };

  /** Call before a load: it notes the files that it needs afresh. */
  forget(): void {
    this.#seen = new Map();
  }

  /** The files that have been noted, each with its fingerprint at this moment. */
  current(): Fingerprints {
    return new Map([...this.#seen.keys()].map((path) => [path, fingerprint(path)]));
  }

  /** Takes over the notes of a load that ran in another thread. */
  adopt(noted: Fingerprints): void {
    this.#seen = new Map(noted);
  }

  /** Calls `onChange` once a change has held still for one poll, so that a half-written file is not loaded. */
  start(onChange: () => void): void {
    let previous = "";
    this.#timer = setInterval(() => {
      const current = [...this.#seen.keys()].map(fingerprint).join();
      if (current === previous && current !== [...this.#seen.values()].join()) onChange();
      previous = current;
    }, POLL_MS).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}

/**
 * The file's fingerprint. If that is not `expected`, the file may be half written, and this blocks its thread until the
 * file has held still for one poll.
 */
export function settledFingerprint(path: string, expected: string | undefined): string {
  let current = fingerprint(path);
  for (let previous = expected ?? current; current !== previous; current = fingerprint(path)) {
    previous = current;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
  }
  return current;
}

function fingerprint(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return "unreadable";
  }
}
