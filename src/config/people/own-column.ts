// Finds the one column of a table that holds each person's own email address.

import { isEmailColumn, isNeverOwn, isOwnEmailColumn, isRival } from "./column-names.ts";
import type { Diagnostics } from "./diagnostics.ts";
import { columnsNamed, labelOf, type Table } from "./layout.ts";
import type { Rows } from "./rows.ts";

/** The column that `allow.emailsColumn` names. */
export function chosenColumn(table: Table, column: string, diagnostics: Diagnostics): number {
  const { names = [], line } = table;
  const named = columnsNamed(table, column);
  if (named.length === 1) return named[0] as number;
  const choices = names.length > 0 ? `one of ${names.map((_, at) => labelOf(table, at)).join(", ")}, or ` : "";
  const fault = named.length > 1 ? "more than one column" : "no column";
  return diagnostics.stop(line, `has ${fault} "${column}": set allow.emailsColumn to ${choices}a column's number`);
}

export function ownColumn(table: Table, rows: Rows, diagnostics: Diagnostics): number {
  const { names = [], line } = table;
  const plain = names.flatMap((name, at) => (isOwnEmailColumn(name) ? at : []));
  if (plain.length === 1) return unrivalled(table, rows, plain[0] as number, diagnostics);

  const holding = new Set<number>();
  rows(({ cells }) => {
    for (const [at, cell] of cells.entries()) if (cell.includes("@")) holding.add(at);
  });
  const possible = (plain.length > 0 ? plain : [...holding]).filter((at) => !isNeverOwn(names[at] ?? ""));
  const [only = Math.max(0, names.findIndex(isEmailColumn))] = possible;
  if (possible.length !== 1 && holding.size > 0) refuseAmbiguous(table, [...holding], diagnostics);
  if (!isEmailColumn(names[only] ?? "")) {
    diagnostics.warn(
      line,
      `column ${labelOf(table, only)} is taken for people's own email addresses; allow.emailsColumn confirms it`,
    );
  }
  return only;
}

/** Beside `Work Email`, a plain `Email` may be the private one. */
function unrivalled(table: Table, rows: Rows, own: number, diagnostics: Diagnostics): number {
  const { names = [] } = table;
  const rivals = names.flatMap((name, at) => (at !== own && isRival(name, names[own] as string) ? at : []));
  if (rivals.length === 0) return own;
  rows(({ cells }) => {
    const differs = (cell = ""): boolean => cell.includes("@") && cell.toLowerCase() !== cells[own]?.toLowerCase();
    const differing = rivals.filter((at) => differs(cells[at]));
    if (differing.length > 0) refuseAmbiguous(table, [own, ...differing], diagnostics);
  });
  return own;
}

function refuseAmbiguous(table: Table, columns: number[], diagnostics: Diagnostics): never {
  const labels = columns
    .sort((a, b) => a - b)
    .slice(0, 20)
    .map((at) => labelOf(table, at));
  const where = `${labels.length > 1 ? "columns" : "column"} ${labels.join(", ")}`;
  const fix = "set allow.emailsColumn to the name or number of the column with each person's own";
  return diagnostics.stop(
    table.line,
    `starts a table with email addresses in ${where}, and whose they are is unclear: ${fix}`,
  );
}
