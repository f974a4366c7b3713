import { findTable } from "./people/layout.ts";
import { readList } from "./people/list.ts";
import { Remarks } from "./people/remarks.ts";
import { readTable } from "./people/table.ts";
import { FileError, MEGABYTE, readText } from "./text-file.ts";

export interface People {
  emails: string[];
  /** Each names the lines that admit nobody although they might be meant to. */
  warnings: string[];
}

/**
 * The addresses in a people file: a list, a pasted mail header or a table. `column` is `allow.emailsColumn`. Throws a
 * `FileError` that names each line it cannot read.
 */
export function readPeopleFile(path: string, column: string | undefined): People {
  const text = readText(path, 50 * MEGABYTE);
  const remarks = new Remarks(path);
  const table = findTable(text, column, remarks);
  if (!table && column !== undefined && text.includes("@")) {
    throw new FileError(`${path} has no column "${column}": correct allow.emailsColumn, or remove it`);
  }
  const emails = table ? readTable(table, column, remarks) : readList(text, remarks);
  remarks.throwFaults();
  const nobody = emails.length === 0 ? [`${path} holds no address, so it admits nobody`] : [];
  return { emails, warnings: [...remarks.warnings, ...nobody] };
}
