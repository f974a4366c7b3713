// Detects whether a people file is a table, and finds its delimiter and its header row.

import { isEmailColumn, isOwnEmailColumn, plainName } from "./column-names.ts";
import type { Diagnostics } from "./diagnostics.ts";
import { contentLines, type Line } from "./lines.ts";
import { parseMailboxes } from "./mailboxes.ts";
import { cellsOf } from "./rows.ts";

export interface Table {
  delimiter: string;
  /** Undefined where the file has no header row. */
  names: string[] | undefined;
  /** The header's line, or else the first row's. */
  line: number;
  /** The text below the header, and the number of its first line. */
  body: string;
  firstLine: number;
}

const DELIMITERS = ["\t", ",", ";", "|"];
/** How much of a file is looked at to tell its kind. */
const SAMPLE_LINES = 100;
const SAMPLE_WIDTH = 20_000;

/** Where the columns of a people file start and how they are separated. Undefined for a file without columns. */
export function findTable(text: string, column: string | undefined, diagnostics: Diagnostics): Table | undefined {
  const sample: Line[] = [];
  for (const line of contentLines(text)) if (sample.push(line) === SAMPLE_LINES) break;
  const splits = sample.filter((line) => line.text.length <= SAMPLE_WIDTH).map(split);
  const header = namedHeader(splits, column) ?? unnamedHeader(splits);
  const start = header ?? firstBareRow(splits, column);
  if (!start) return undefined;

  for (const { text: title, number } of sample.filter((line) => line.number < start.number)) {
    if (header && !title.includes("@")) continue;
    const { isFaulty, endsInName } = parseMailboxes(title);
    if (!isFaulty && !endsInName)
      diagnostics.fault(number, "is an email address above the header: move it, or start it with #");
    else diagnostics.warn(number, "taken for a title; start it with # if it is one");
  }
  return {
    delimiter: start.delimiter,
    names: header?.cells,
    line: start.number,
    body: text.slice(header ? start.offset + start.text.length + 1 : start.offset),
    firstLine: header ? start.number + 1 : start.number,
  };
}

/** The columns that a key of `allow` means by a name or a number. */
export function columnsNamed({ names = [] }: Table, column: string): number[] {
  const named = names.flatMap((name, at) => (name && plainName(name) === plainName(column) ? at : []));
  return named.length === 0 && /^[1-9]\d*$/.test(column) ? [Number(column) - 1] : named;
}

export function labelOf({ names }: Table, at: number): string {
  return names?.[at] ? `"${names[at].slice(0, 200)}"` : String(at + 1);
}

interface Split extends Line {
  delimiter: string;
  cells: string[];
}

/**
 * Splits a line by the delimiter that gives the most cells, preferring one that leaves an email address alone in a
 * cell.
 */
function split(line: Line): Split {
  const ways = DELIMITERS.map((delimiter) => ({ ...line, delimiter, cells: cellsOf(line.text, delimiter) }));
  const score = ({ cells, delimiter }: Split): number => {
    if (cells.length === 1) return delimiter === "," ? 1 : 0;
    return (
      cells.length +
      (cells.some((cell) => /^[^\s,;|]+@[^\s,;|]+$/.test(cell) || isOwnEmailColumn(cell)) ? SAMPLE_WIDTH : 0)
    );
  };
  return ways.reduce((best, way) => (score(way) > score(best) ? way : best));
}

/**
 * The line that most clearly names a column of email addresses. A title may say "email" too, so the later line wins a
 * tie.
 */
function namedHeader(splits: readonly Split[], column: string | undefined): Split | undefined {
  let best: { header: Split; score: number } | undefined;
  for (const header of splits) {
    const { cells, text } = header;
    if (text.includes("@") && best?.score === 3) break;
    if (text.includes("@")) continue;
    const isChosen = column !== undefined && cells.some((cell) => plainName(cell) === plainName(column));
    const hasColumns = cells.filter(Boolean).length > 1;
    const isAboveRows = (): boolean => rowBelow(splits, header)?.cells.length === cells.length;
    const isPlain = isChosen || (hasColumns && cells.some(isOwnEmailColumn));
    const score = isPlain ? 3 : hasColumns && cells.some(isEmailColumn) && isAboveRows() ? 2 : 0;
    if (score > 0 && score >= (best?.score ?? 0)) best = { header, score };
  }
  return best?.header;
}

/** A header in words that Foyer does not know is the line just above the first address, with as many cells. */
function unnamedHeader(splits: readonly Split[]): Split | undefined {
  const at = splits.findIndex(({ text }) => text.includes("@"));
  const [header, row] = [splits[at - 1], splits[at]];
  if (!header || !row || header.cells.filter(Boolean).length < 2) return undefined;
  return header.delimiter === row.delimiter && header.cells.length >= row.cells.length && row.cells.length > 1
    ? header
    : undefined;
}

function rowBelow(splits: readonly Split[], header: Split): Split | undefined {
  return splits.find(({ number, text }) => number > header.number && text.includes("@"));
}

/**
 * The first row of a table without a header. Lines of several bare addresses could be a list, or people beside their
 * managers: they count as a list only where they look like a wrapped one.
 */
function firstBareRow(splits: readonly Split[], column: string | undefined): Split | undefined {
  const rows = splits.filter(({ text }) => text.includes("@"));
  const [first] = rows;
  if (!first || /^\d+$/.test(column ?? "")) return first;
  const read = rows.map((row) => ({ ...row, ...parseMailboxes(row.text) }));
  if (read[0]?.isMailHeader) return undefined;
  const hasOtherCells = first.cells.filter(Boolean).length > 1 && (read[0]?.isFaulty || read[0]?.endsInName);
  if (hasOtherCells) return first;

  const several = read.filter(({ emails, isMailHeader }) => emails.length > 1 && !isMailHeader);
  const isWrapped = rows.slice(0, -1).every(({ text }) => /[,;]$/.test(text.trimEnd()));
  const isRectangle = rows.every(({ cells }) => cells.length === first.cells.length);
  const isIndented = ({ cells }: Split): boolean => cells[0] === "";
  const hasShiftedRow = isRectangle && rows.some(isIndented) && !rows.every(isIndented);
  const isTight = several.some(({ text }) => /[,;\t]\S/.test(text));
  const looksTabular = hasShiftedRow || (several.length > 0 && (isRectangle || (isTight && !isWrapped)));
  return rows.length > 1 && looksTabular ? { ...first, delimiter: (several[0] ?? first).delimiter } : undefined;
}
