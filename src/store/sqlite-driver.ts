// Finds a SQLite driver for the running Node: `node:sqlite`, or `@photostructure/sqlite`, which has the same API.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { describeError } from "../http/runtime.ts";
import { StoreFault } from "./fault.ts";

export type SqliteValue = string | number | bigint | null;
export type SqliteRow = Record<string, unknown>;

export interface DriverStatement {
  columns(): unknown[];
  all(...values: SqliteValue[]): SqliteRow[];
  iterate(...values: SqliteValue[]): IterableIterator<SqliteRow>;
  run(...values: SqliteValue[]): { changes: number | bigint; lastInsertRowid: number | bigint };
}

export interface DriverDatabase {
  readonly isOpen: boolean;
  readonly isTransaction: boolean;
  exec(sql: string): void;
  prepare(sql: string): DriverStatement;
  close(): void;
}

interface Driver {
  DatabaseSync: new (
    path: string,
    options?: { readOnly?: boolean; timeout?: number; defensive?: boolean },
  ) => DriverDatabase;
}

/** Before this version, two processes that write and checkpoint at the same moment can corrupt a database. */
const SOUND_SQLITE = "3.51.3";

const require = createRequire(import.meta.url);
let loaded: Driver | undefined;

export function sqliteDriver(): Driver["DatabaseSync"] {
  loaded ??= load();
  return loaded.DatabaseSync;
}

function load(): Driver {
  const sound = isAtLeast(process.versions.sqlite ?? "0", SOUND_SQLITE) && builtIn();
  if (sound) return sound;
  const libc = process.platform === "linux" && existsSync("/etc/alpine-release") ? "-musl" : "";
  const platform = `${process.platform}-${process.arch}${libc}`;
  // The build copies these binaries out of the package, whose install script and sources are not needed.
  const sources = [() => require(`../prebuilds/${platform}.node`), () => require("@photostructure/sqlite")];
  let failure = "";
  for (const source of sources) {
    try {
      return source();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") failure ||= ` (${describeError(error)})`;
    }
  }
  const older = builtIn();
  if (older) return older;
  throw new StoreFault(
    new Error(`there is no SQLite driver for Node ${process.versions.node} on ${platform}${failure}`),
    {
      fix: "Use Node 24, or 22.16 or later, which have SQLite built in, or install @photostructure/sqlite@1 beside Foyer",
    },
  );
}

/** `node:sqlite`, where it has all that the store uses. Only its own warning that it is experimental is held back. */
function builtIn(): Driver | undefined {
  const { node } = process.versions;
  if (!isAtLeast(node, "22.16") || node.startsWith("23.")) return undefined;
  const { emitWarning } = process;
  process.emitWarning = (...args: unknown[]): void => {
    if (!String(args[0]).startsWith("SQLite is an experimental")) Reflect.apply(emitWarning, process, args);
  };
  try {
    return process.getBuiltinModule("node:sqlite") as Driver | undefined;
  } finally {
    process.emitWarning = emitWarning;
  }
}

function isAtLeast(version: string, wanted: string): boolean {
  // `localeCompare` would load collation data, which costs start time and memory.
  const sortable = (text: string): string => text.replace(/\d+/g, (part) => part.padStart(4, "0"));
  return sortable(version) >= sortable(wanted);
}
