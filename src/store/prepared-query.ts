// Compiles a query once for each SQL dialect, and reuses it with other values.
import { type Compilable, type CompiledQuery, type Kysely, sql } from "kysely";
import type { Tables } from "./tables/index.ts";

type Db = Kysely<Tables>;

/** A placeholder is this followed by the name of its value. */
const PLACEHOLDER = "\0";

/** How each connection or transaction writes a parameter, which tells the dialects apart. */
const dialects = new WeakMap<Db, string>();

/**
 * Building and compiling a small query takes several times as long as running it, so queries on busy paths do that once.
 * `build` is given placeholders, not the values: it may hand each to the query, but not look at it or compute with it.
 * Every call must give the same keys, and a value that is undefined counts as null.
 */
export function preparedQuery<Values extends object, Row>(
  build: (db: Db, values: Values) => Compilable<Row>,
): (db: Db, values: Values) => Promise<Row[]> {
  const byDialect = new Map<string, { query: CompiledQuery<Row>; names: (keyof Values | undefined)[] }>();
  return async (db, values) => {
    const dialect = dialectOf(db);
    let prepared = byDialect.get(dialect);
    if (!prepared) {
      const placeholders = Object.fromEntries(Object.keys(values).map((name) => [name, PLACEHOLDER + name]));
      const query = build(db, placeholders as Values).compile();
      prepared = { query, names: query.parameters.map((parameter) => nameIn(parameter) as keyof Values | undefined) };
      byDialect.set(dialect, prepared);
    }
    const { query, names } = prepared;
    const parameters = names.map((name, at) => (name === undefined ? query.parameters[at] : (values[name] ?? null)));
    return (await db.executeQuery<Row>({ ...query, parameters })).rows;
  };
}

function nameIn(parameter: unknown): string | undefined {
  return typeof parameter === "string" && parameter.startsWith(PLACEHOLDER) ? parameter.slice(1) : undefined;
}

function dialectOf(db: Db): string {
  let dialect = dialects.get(db);
  if (dialect === undefined) {
    dialect = sql`${0}`.compile(db).sql;
    dialects.set(db, dialect);
  }
  return dialect;
}
