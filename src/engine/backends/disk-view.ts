// Asks the file system about paths, once for all the requests that are handled together.
import { realpath, type Stats, stat } from "node:fs";

/** The errors that mean that there is no such file. Any other is a fault. */
const ABSENT = ["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"];

type LookUp<T> = (path: string, done: (error: NodeJS.ErrnoException | null, found: T) => void) => void;

/** Each answer is undefined where there is no such file. */
export class DiskView {
  static #current: DiskView | undefined;
  readonly #realPaths = new Map<string, Promise<string | undefined>>();
  readonly #stats = new Map<string, Promise<Stats | undefined>>();

  /**
   * The view is shared only within one synchronous run. All of its requests have arrived before it asks anything, so
   * none of them gets an answer that is older than itself.
   */
  static current(): DiskView {
    if (!DiskView.#current) {
      DiskView.#current = new DiskView();
      queueMicrotask(() => {
        DiskView.#current = undefined;
      });
    }
    return DiskView.#current;
  }

  realPath(path: string): Promise<string | undefined> {
    return once(this.#realPaths, realpath.native, path);
  }

  stats(path: string): Promise<Stats | undefined> {
    return once(this.#stats, stat, path);
  }
}

function once<T>(asked: Map<string, Promise<T | undefined>>, lookUp: LookUp<T>, path: string): Promise<T | undefined> {
  let answer = asked.get(path);
  if (!answer) {
    answer = new Promise((resolve, reject) =>
      lookUp(path, (error, found) => {
        if (!error) resolve(found);
        else if (ABSENT.includes(error.code ?? "")) resolve(undefined);
        else reject(error);
      }),
    );
    asked.set(path, answer);
  }
  return answer;
}
