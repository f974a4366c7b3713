// Connects the store to PostgreSQL.
import { Kysely, PostgresDialect, type PostgresPoolClient } from "kysely";
import pg from "pg";
import type { Backend } from "./backend.ts";
import { escapeNul, unescapeNul } from "./escape-nul.ts";
import { describeStatement, StoreFault } from "./fault.ts";
import type { Tables } from "./tables/index.ts";
import { postgresTarget, tlsFix, withoutCredentials } from "./tls.ts";

/** In milliseconds; 0 is no limit. */
interface Timeouts {
  statement: number;
  lock: number;
  /** The server ends a transaction whose client falls silent, so that a frozen replica's locks are released. */
  idleInTransaction: number;
}

/** A statement may be long, such as ending a million sessions: it is the feed that notices a frozen server. */
const QUERY_TIMEOUTS: Timeouts = { statement: 60_000, lock: 5000, idleInTransaction: 3000 };
const MIGRATION_TIMEOUTS: Timeouts = { statement: 0, lock: 0, idleInTransaction: 30_000 };
const CONNECT_MS = 5000;
const CONNECTIONS = 10;
/**
 * The errors that a retry may cure: a row added or removed by a simultaneous writer, a serialization failure, a
 * deadlock.
 */
const TRANSIENT_CODES = new Set(["23503", "23505", "40001", "40P01"]);

/** Uses nothing that outlasts a transaction (LISTEN, SET, named statements), so a transaction pooler is fine. */
export function openPostgres(url: string): Backend {
  const queries = new Connections(url, QUERY_TIMEOUTS, { max: CONNECTIONS });
  const feed = new Connections(url, QUERY_TIMEOUTS, { max: 1, idleTimeoutMillis: 0 });
  const migrations = new Connections(url, MIGRATION_TIMEOUTS, { max: 1, maxUses: 1 });
  return {
    dialect: "postgres",
    forQueries: queries.db,
    forFeed: feed.db,
    forMigrations: migrations.db,
    setOutage(fault) {
      queries.outage = fault;
      if (fault) for (const connections of [queries, feed]) connections.interrupt(fault);
    },
    close: async () => void (await Promise.all([queries.end(), feed.end(), migrations.end()])),
  };
}

class Connections {
  readonly db = new Kysely<Tables>({ dialect: new PostgresDialect({ pool: this }) });
  outage: StoreFault | undefined;
  readonly #pool: pg.Pool;
  readonly #url: string;
  readonly #begin: string;
  readonly #waiting = new Set<(fault: StoreFault) => void>();

  constructor(url: string, { statement, lock, idleInTransaction }: Timeouts, size: pg.PoolConfig) {
    this.#url = url;
    this.#pool = new pg.Pool({
      ...size,
      ...postgresTarget(url),
      fallback_application_name: "foyer",
      connectionTimeoutMillis: CONNECT_MS,
      query_timeout: statement,
      keepAlive: true,
      // A frozen server never completes the closing of a connection, which must not keep the process alive.
      allowExitOnIdle: true,
      types: { getTypeParser: (id: number) => PARSERS.get(id) ?? pg.types.getTypeParser(id) },
    });
    // The pool drops an idle connection that breaks; the next query reports the outage.
    this.#pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
    this.#begin = `begin isolation level read committed; set local statement_timeout = ${statement};
      set local lock_timeout = ${lock}; set local idle_in_transaction_session_timeout = ${idleInTransaction}`;
  }

  async connect(): Promise<PostgresPoolClient> {
    if (this.outage) throw this.outage;
    const connecting = this.#pool.connect();
    const client = await this.#interruptible(connecting).catch((error: unknown) => {
      connecting.then((late) => late.release()).catch(() => {});
      throw faultOf(error, `connect to ${withoutCredentials(this.#url)}`, tlsFix(error, this.#url));
    });
    let broken: StoreFault | undefined;
    const query = async (sql: string, parameters: unknown[]): Promise<unknown> => {
      if (broken) throw broken;
      try {
        return await this.#interruptible(client.query(sql === "begin" ? this.#begin : sql, parameters.map(escapeNul)));
      } catch (error) {
        const fault = faultOf(error, describeStatement(sql));
        if (error instanceof pg.DatabaseError && error.severity === "ERROR") throw fault;
        // The connection is gone, or may still be inside a transaction.
        broken = fault;
        throw broken;
      }
    };
    return { query, release: () => client.release(broken) } as PostgresPoolClient;
  }

  interrupt(fault: StoreFault): void {
    for (const fail of this.#waiting) fail(fault);
  }

  end(): Promise<void> {
    return this.#pool.end();
  }

  #interruptible<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#waiting.add(reject);
      void work.then(resolve, reject).finally(() => this.#waiting.delete(reject));
    });
  }
}

function faultOf(error: unknown, asked: string, fix?: string): StoreFault {
  if (error instanceof StoreFault) return error;
  const transient = error instanceof pg.DatabaseError && TRANSIENT_CODES.has(error.code ?? "");
  return new StoreFault(error, { asked, fix, transient });
}

const { INT8, NUMERIC, TEXT } = pg.types.builtins;
const PARSERS = new Map<number, (text: string) => unknown>([
  [INT8, Number],
  [NUMERIC, Number],
  [TEXT, unescapeNul],
]);
