// Finds the file that a request to a folder asks for, and every public path that the file has.
import type { Stats } from "node:fs";
import { join } from "node:path";
import { namesBelow } from "../../config/backends.ts";
import type { AppConfig } from "../../config/schema/apps.ts";
import { type Backend, backendsOf, INDEX_PAGE, prefixOf } from "../../config/schema/backends.ts";
import { DiskView } from "./disk-view.ts";
import { withoutPrefix } from "./routes.ts";

interface FileOnDisk {
  /** Where the file is, with every link resolved. */
  path: string;
  stats: Stats;
  /** The names that lead to it from the folder that it was looked for in. */
  names: string[];
}

export interface FoundFile extends Pick<FileOnDisk, "path" | "stats"> {
  /** The paths that the app has for the file. A request must pass the rules for them all. */
  publicPaths: string[];
  /** The request names the folder of this index page without a final slash, which would break its relative links. */
  lacksSlash: boolean;
}

/** `path` is the request's. Undefined where there is nothing that may be served. */
export async function findFile(
  app: AppConfig,
  backend: Backend,
  path: string,
  acceptsHtml: boolean,
): Promise<FoundFile | undefined> {
  const disk = DiskView.current();
  const names = namesIn(withoutPrefix(backend, path));
  // The folder itself may be a link that each deployment moves, so it is resolved for each request.
  const root = names && backend.files && (await disk.realPath(backend.files));
  if (!names || !root) return undefined;
  const hasSlash = path.endsWith("/");
  const named = hasSlash ? undefined : await fileInside(disk, root, names);
  const index = named ? undefined : await fileInside(disk, root, [...names, INDEX_PAGE]);
  // A missing script or image must fail, and not be answered with a page.
  const fallback = acceptsHtml || !names.at(-1)?.includes(".") ? backend.fallback : undefined;
  const file = named ?? index ?? (fallback && (await fileInside(disk, root, [fallback])));
  if (!file) return undefined;
  const askedFor = named ? names : index ? [...names, INDEX_PAGE] : (fallback as string).split("/");
  const paths = pathsFor(backend, askedFor);
  for (const other of backendsOf(app)) {
    const otherRoot = other !== backend && other.files && (await disk.realPath(other.files));
    const namesThere = other === backend ? file.names : otherRoot && namesBelow(otherRoot, file.path);
    if (namesThere) paths.push(...pathsFor(other, namesThere));
  }
  const lacksSlash = index !== undefined && !hasSlash;
  return { path: file.path, stats: file.stats, publicPaths: [...new Set(paths)], lacksSlash };
}

/** The decoded segments of a path. Undefined where one is empty, hidden, or more than one name. */
function namesIn(path: string): string[] | undefined {
  try {
    const names = path.replace(/\/$/, "").split("/").slice(1).map(decodeURIComponent);
    return names.every((name) => /^[^./\\\0][^/\\\0]*$/.test(name)) ? names : undefined;
  } catch {
    return undefined;
  }
}

/** An ordinary file, unless a link leads out of `root` or to a hidden name. */
async function fileInside(disk: DiskView, root: string, asked: readonly string[]): Promise<FileOnDisk | undefined> {
  const path = await disk.realPath(join(root, ...asked));
  const names = path && namesBelow(root, path);
  if (!path || !names || names.some((name) => name[0] === ".")) return undefined;
  const stats = await disk.stats(path);
  return stats?.isFile() ? { path, stats, names } : undefined;
}

/** An index page is also at the path of its folder. */
function pathsFor(backend: Backend, names: readonly string[]): string[] {
  const path = `${prefixOf(backend)}/${encodeURI(names.join("/")).replace(/[?#;]/g, encodeURIComponent)}`;
  return names.at(-1)?.toLowerCase() === INDEX_PAGE ? [path, path.slice(0, -INDEX_PAGE.length)] : [path];
}
