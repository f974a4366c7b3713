import type { Table } from "./layout.ts";
import { UNREADABLE } from "./list.ts";
import { parseMailboxes } from "./mailboxes.ts";
import { isHeading, isNeverOwn, isOwnAddress, lapseMarkOf, plainName } from "./names.ts";
import type { Remarks } from "./remarks.ts";
import { eachRow, type Row } from "./rows.ts";

type Rows = (visit: (row: Row) => void) => void;

/** The one column of a table that holds people's own addresses, without the rows that it marks as out of use. */
export function readTable(table: Table, column: string | undefined, remarks: Remarks): string[] {
  const { names, body, firstLine, delimiter } = table;
  const rows: Rows = (visit) => eachRow(body, firstLine, delimiter, remarks, visit);
  const own = column === undefined ? ownColumn(table, rows, remarks) : chosenColumn(table, column, remarks);
  const label = `column ${labelOf(table, own)}`;
  const marks = (names ?? []).flatMap((name, at) => {
    const mark = lapseMarkOf(name);
    return mark ? { at, mark, message: `not admitted, because column "${name}" marks the account as out of use` } : [];
  });

  const emails: string[] = [];
  rows(({ line, cells }) => {
    // A stray separator moves every later cell, and could put a manager's address in the person's place.
    if (names && cells.slice(names.length).some(Boolean)) {
      return remarks.fault(line, "has more cells than the header: quote a cell that holds a separator");
    }
    const lapsed = marks.find(({ at, mark }) => mark.test(cells[at] ?? ""));
    if (lapsed) return remarks.warn(line, lapsed.message);
    const cell = cells[own];
    if (cell === "") return remarks.warn(line, `nobody is admitted, because ${label} is empty`);
    const found = parseMailboxes(cell ?? "");
    const [email] = found.emails;
    if (email && found.emails.length === 1 && !found.isFaulty && !found.endsInName) emails.push(email);
    else if (!names || cell !== names[own]) remarks.fault(line, `needs one email address in ${label}: ${UNREADABLE}`);
  });
  return emails;
}

function chosenColumn(table: Table, column: string, remarks: Remarks): number {
  const { names = [], line } = table;
  const named = names.flatMap((name, at) => (plainName(name) === plainName(column) ? at : []));
  if (named.length === 1) return named[0] as number;
  if (/^[1-9]\d*$/.test(column)) return Number(column) - 1;
  const known = names.length > 0 ? `one of ${names.map((_, at) => labelOf(table, at)).join(", ")}, or ` : "";
  const fault = named.length > 1 ? "more than one column" : "no column";
  return remarks.stop(line, `has ${fault} "${column}": set allow.emailsColumn to ${known}a column's number`);
}

function ownColumn(table: Table, rows: Rows, remarks: Remarks): number {
  const { names = [], line } = table;
  const plain = names.flatMap((name, at) => (isOwnAddress(name) ? at : []));
  if (plain.length === 1) return plain[0] as number;

  const holding = new Set<number>();
  rows(({ cells }) => {
    for (const [at, cell] of cells.entries()) if (cell.includes("@")) holding.add(at);
  });
  const possible = (plain.length > 0 ? plain : [...holding]).filter((at) => !isNeverOwn(names[at] ?? ""));
  const [only = Math.max(0, names.findIndex(isHeading))] = possible;
  if (possible.length !== 1 && holding.size > 0) {
    const labels = [...holding]
      .sort((a, b) => a - b)
      .slice(0, 20)
      .map((at) => labelOf(table, at));
    const where = `${labels.length > 1 ? "columns" : "column"} ${labels.join(", ")}`;
    const mend = "set allow.emailsColumn to the name or number of the column with each person's own";
    remarks.stop(line, `starts a table with addresses in ${where}, and whose they are is unclear: ${mend}`);
  }
  if (!isHeading(names[only] ?? "")) {
    remarks.warn(
      line,
      `column ${labelOf(table, only)} is taken for people's own addresses; allow.emailsColumn confirms it`,
    );
  }
  return only;
}

function labelOf({ names }: Table, at: number): string {
  return names?.[at] ? `"${names[at].slice(0, 60)}"` : String(at + 1);
}
