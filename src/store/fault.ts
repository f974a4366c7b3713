// Turns a failure of the database or Redis into one sentence: what was asked, what came back and the fix.
import { describeError } from "../http/runtime.ts";

interface FaultOptions {
  /** Completes "the store failed to …". It holds no value from a query. */
  asked?: string;
  /** Takes the place of the fix that the cause suggests. */
  fix?: string;
  transient?: boolean;
}

/** The database or Redis could not do what was asked. Requests that depend on it get 503. */
export class StoreFault extends Error {
  override readonly name = "StoreFault";
  /** True where the same transaction may well succeed if it is run again. */
  readonly transient: boolean;
  /** What came back, and the fix. */
  readonly explanation: string;

  constructor(cause: unknown, { asked, fix, transient = false }: FaultOptions = {}) {
    const explanation = explain(cause, fix ?? fixFor(cause) ?? "Run `foyer doctor`, and read the database's own log");
    super(`the store failed${asked ? ` to ${asked}` : ""}: ${explanation}`);
    this.transient = transient;
    this.explanation = explanation;
  }
}

/** By the start of a driver's error code, or by its message: the SQLite driver for Node 20 does not always give a code. */
const FIXES: readonly [RegExp, string][] = [
  [
    /^(?:EACCES|EROFS)|unable to open database|attempt to write a readonly database/,
    "Name a file in a folder that this user may write to",
  ],
  [/^(?:ENOSPC|53100)|database or disk is full/, "Make room on the disk"],
  [/disk I\/O error/, "Check that the store's disk is local, writable and not full"],
  [/file is not a database|disk image is malformed|malformed database schema/, "Check the path, or restore a backup"],
  [/^55P03|database is locked/, "End the program that holds its write lock"],
  [/^(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN)|connection timeout/, "Check the host and port, and that the server runs"],
  [
    /^(?:ECONNRESET|ETIMEDOUT|E\w+UNREACH|57P0)|Connection terminated|has not answered|too slow|Socket timeout/,
    "Check that the server runs, is not overloaded and can be reached",
  ],
  [/pg_hba\.conf/, "Allow this host, user and database in the server's pg_hba.conf"],
  [/^(?:28000|28P01)|SASL|WRONGPASS|NOAUTH/, "Check the user and the password"],
  [/^25006|READONLY You/, "Make the URL lead to the primary, not to a read-only replica"],
  [/^53300/, "Raise max_connections, or put a pooler in front: each process needs up to 12"],
  [/NOPERM/, "Let this Redis user run EVAL, SELECT, SCAN and the hash commands on keys that start with foyer:"],
  [/OOM command/, "Raise Redis's maxmemory"],
  [/^3D000/, "Create the database first"],
  [/^42501/, "Make this user the owner of the database"],
  [/^42P07|table \S+ already exists/, "Another program uses this database: give Foyer one of its own"],
];

/** For an operator: the cause, and the fix where one is known. */
export function explainFault(error: unknown): string {
  return error instanceof StoreFault ? error.explanation : explain(error, fixFor(error));
}

/** The first of `fixes` whose pattern matches an error's code and message. */
export function fixFor(error: unknown, fixes = FIXES): string | undefined {
  const signs = `${(error as { code?: string } | undefined)?.code} ${describeError(error)}`;
  return fixes.find(([sign]) => sign.test(signs))?.[1];
}

/** A statement's verb and first table, such as `run SELECT on sessions`. */
export function describeStatement(sql: string): string {
  const table = /\b(?:from|into|update) "(\w+)"/.exec(sql)?.[1];
  return `run ${/\w+/.exec(sql)?.[0].toUpperCase()}${table ? ` on ${table}` : ""}`;
}

function explain(cause: unknown, fix: string | undefined): string {
  const text = describeError(cause)
    .replace(/\nRequire stack:.*/s, "")
    .replace(/[.\s]+$/, "");
  return fix ? `${text}. ${fix}.` : `${text}.`;
}
