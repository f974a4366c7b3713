import { printable } from "../audit/formats.ts";

export function print(...lines: string[]): void {
  process.stdout.write(`${lines.map(printable).join("\n")}\n`);
}

/** For remarks that must not end up in a pipe. */
export function remark(...lines: string[]): void {
  process.stderr.write(`${lines.map(printable).join("\n")}\n`);
}

export function printJson(value: unknown): void {
  const lines = JSON.stringify(value, null, 2).split("\n");
  process.stdout.write(`${lines.map(printable).join("\n")}\n`);
}

export function printTable(heads: readonly string[], rows: readonly (readonly string[])[]): void {
  const cells = [heads, ...rows].map((row) => row.map(printable));
  const widths = heads.map((_, at) => cells.reduce((widest, row) => Math.max(widest, row[at]?.length ?? 0), 0));
  for (const row of cells) {
    const line = row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join("  ");
    print(line.trimEnd());
  }
}
