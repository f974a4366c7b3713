// Keeps the bytes of small files that are in demand, so that they are not opened and read for each request.
import { fstatSync, type ReadStream, type Stats } from "node:fs";
import type { ServerResponse } from "node:http";
import { LRUCache } from "lru-cache";
import type { FoundFile } from "../../engine/backends/find-file.ts";

const MAX_FILE_BYTES = 64 * 1024;
const MAX_TOTAL_BYTES = 4 * 1024 * 1024;
const MAX_FILES = 500;
/** A network file system may report a change only once the file is opened. */
const KEEP_MS = 1000;
/** Two changes within one tick of a file system's clock get the same time, and the longest tick is FAT's. */
const SETTLED_MS = 2000;

/** What `send` says about a file in a whole response. */
const DESCRIBING_HEADERS = ["Accept-Ranges", "Last-Modified", "ETag", "Content-Type", "Content-Length"];

export interface SmallFile {
  readonly stats: Stats;
  readonly readAt: number;
  /** Names and values, alternating. */
  readonly headers: readonly string[];
  readonly body: Buffer;
}

/** It decides nothing: each request still finds its file on disk, and is judged by every path that the file has. */
export class SmallFiles {
  readonly #byPath = new LRUCache<string, SmallFile>({
    max: MAX_FILES,
    maxSize: MAX_TOTAL_BYTES,
    sizeCalculation: ({ body }) => body.length + 1,
  });

  /** The kept copy of a file that has just been found, if the file has not changed. */
  copyOf({ path, stats }: FoundFile, now: number): SmallFile | undefined {
    const kept = this.#byPath.get(path);
    return kept && now >= kept.readAt && now - kept.readAt < KEEP_MS && isSame(kept.stats, stats) ? kept : undefined;
  }

  /** Keeps what `stream` reads for `response`, which holds the whole of a file and describes it by `stats`. */
  keep(path: string, stats: Stats, stream: ReadStream, response: ServerResponse, now: number): void {
    if (stats.size > MAX_FILE_BYTES || now - stats.ctimeMs < SETTLED_MS) return;
    const headers = DESCRIBING_HEADERS.flatMap((name) => [name, String(response.getHeader(name))]);
    stream.once("open", (descriptor) => {
      if (!isOpenOn(descriptor, stats)) return;
      const chunks: Buffer[] = [];
      stream.on("data", (chunk) => chunks.push(chunk as Buffer));
      stream.once("end", () => {
        const body = Buffer.concat(chunks);
        if (body.length === stats.size) this.#byPath.set(path, { stats, readAt: now, headers, body });
      });
    });
  }
}

/** Any write, and any change of permissions, moves the change time, which no program can set. */
function isSame(one: Stats, other: Stats): boolean {
  return (
    one.ino === other.ino &&
    one.dev === other.dev &&
    one.ctimeMs === other.ctimeMs &&
    one.mtimeMs === other.mtimeMs &&
    one.size === other.size
  );
}

/** Another file may have taken the path before it was opened. Asking about a file that has just been opened needs no disk. */
function isOpenOn(descriptor: number, stats: Stats): boolean {
  try {
    return isSame(fstatSync(descriptor), stats);
  } catch {
    return false;
  }
}
