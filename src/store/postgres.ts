import { type Dialect, PostgresDialect, type PostgresPoolClient } from "kysely";
import pg from "pg";
import { StoreFault } from "./fault.ts";

const TIMEOUT_MS = 5000;
const INT8 = 20;
/** A unique key taken by a simultaneous writer, a serialization failure, a deadlock. */
const TRANSIENT = new Set(["23505", "40001", "40P01"]);

/** Uses nothing that belongs to a connection (LISTEN, SET, named statements), so a transaction pooler is fine. */
export function postgresDialect(url: string): Dialect {
  const pool = new pg.Pool({
    connectionString: url,
    connectionTimeoutMillis: TIMEOUT_MS,
    query_timeout: TIMEOUT_MS,
    types: { getTypeParser: (id: number) => (id === INT8 ? Number : pg.types.getTypeParser(id)) },
  });
  // The pool drops an idle connection that breaks; the next query reports the outage.
  pool.on("error", () => {});
  pool.on("connect", (client) => client.on("error", () => {}));

  const connect = async (): Promise<PostgresPoolClient> => {
    const client = await pool.connect().catch((error: unknown) => Promise.reject(new StoreFault(error)));
    let broken: StoreFault | undefined;
    const query = async (sql: string, parameters: unknown[]): Promise<unknown> => {
      if (broken) throw broken;
      return client.query(sql, parameters).catch((error: unknown) => {
        if (error instanceof pg.DatabaseError) throw new StoreFault(error, TRANSIENT.has(error.code ?? ""));
        // After a time-out the connection may still be inside a transaction.
        broken = new StoreFault(error);
        throw broken;
      });
    };
    return { query, release: () => client.release(broken) } as PostgresPoolClient;
  };
  return new PostgresDialect({ pool: { connect, end: () => pool.end() } });
}
