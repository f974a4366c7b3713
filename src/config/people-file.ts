// Reads the people file (`allow.emailsFile`), which may be a list, a pasted mail header or a table.
import { parseEmail } from "./email.ts";
import { EmailList } from "./email-list.ts";
import { Diagnostics } from "./people/diagnostics.ts";
import { findTable } from "./people/layout.ts";
import { contentLines } from "./people/lines.ts";
import { readList } from "./people/list.ts";
import { readTable, type TableOptions } from "./people/table.ts";
import { FileError, readLongList } from "./text-file.ts";

export interface People {
  emails: string[];
  /** The people whom the file names and does not admit. */
  leftOut: string[];
  /** Each names the lines that admit nobody although they might be meant to. */
  warnings: string[];
}

const OTHER_FORMATS = { JSON: /^\s*(?:\[\s*)?(?:\{\s*"|\[\s*")/, "XML or HTML": /^\s*<(?:\?xml|!doctype|html)\b/i };

/** Throws a `FileError` that names each line that it cannot read. */
export function readPeopleFile(path: string, options: TableOptions = {}): People {
  const diagnostics = new Diagnostics(path);
  const { emails, leftOut } = readPeople(path, readLongList(path), options, diagnostics);
  diagnostics.throwFaults();
  const nobody = emails.length === 0 ? [`${path} holds no email address that counts, so it admits nobody`] : [];
  return { emails, leftOut, warnings: [...diagnostics.warnings, ...nobody] };
}

/**
 * Whom a faulty file may still admit, for telling who has been removed from it. It must not be used to admit anyone.
 * Undefined where the file cannot be opened as text.
 */
export function readDespiteFaults(path: string, options: TableOptions): EmailList | undefined {
  let text: string | undefined;
  try {
    text = readLongList(path);
    return EmailList.of(readPeople(path, text, options, new Diagnostics(path, { readsOn: true })).emails);
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    return text === undefined ? undefined : EmailList.of(mentionedIn(text));
  }
}

function readPeople(
  path: string,
  text: string,
  options: TableOptions,
  diagnostics: Diagnostics,
): Omit<People, "warnings"> {
  for (const [format, start] of Object.entries(OTHER_FORMATS)) {
    if (start.test(text.slice(0, 1000))) {
      throw new FileError(`${path} is ${format}: export it as CSV, or write one email address on each line`);
    }
  }
  const table = findTable(text, options.emailsColumn, diagnostics);
  if (table) return readTable(table, options, diagnostics);
  if (text.includes("@")) refuseColumns(path, options);
  return { emails: readList(text, diagnostics), leftOut: [] };
}

function refuseColumns(path: string, { emailsColumn, emailsWhere = {} }: TableOptions): void {
  const [condition] = Object.entries(emailsWhere).find(([, values]) => values !== "any") ?? [];
  for (const [key, column] of Object.entries({ emailsColumn, emailsWhere: condition })) {
    if (column !== undefined)
      throw new FileError(`${path} has no column "${column}": correct allow.${key}, or remove it`);
  }
}

/** Every email address in the text. Even where the layout is unclear, a person who is on no line has been removed. */
function mentionedIn(text: string): string[] {
  const emails: string[] = [];
  for (const line of contentLines(text)) {
    for (const [word] of line.text.matchAll(/[^\s,;:|"<>()[\]\u200b-\u200f]+/g)) {
      const email = word.includes("@") && parseEmail(word.replace(/^'|'$/g, ""));
      if (email) emails.push(email);
    }
  }
  return emails;
}
