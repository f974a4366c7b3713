// Reads a people file that is a plain list of email addresses or a pasted mail header.

import { isEmailColumn, isSomeoneElses } from "./column-names.ts";
import type { Diagnostics } from "./diagnostics.ts";
import { contentLines, type Line } from "./lines.ts";
import { parseMailboxes } from "./mailboxes.ts";
import { LAPSED, plainWords } from "./status-words.ts";

const MOST_TITLES = 5;

export const UNREADABLE = "write name@example.com or Name <name@example.com>, or start the line with #";

/** Reads a file without columns: email addresses by themselves, or as a mail program writes them. */
export function readList(text: string, diagnostics: Diagnostics): string[] {
  if (!text.includes("@")) refuseWithoutAddresses(text, diagnostics);
  const emails: string[] = [];
  const titles: Line[] = [];
  let hasBegun = false;
  /** A mail header's line that ends in a name, whose email address the next line must bring. */
  let folded: Line | undefined;
  const refuse = ({ number }: Line): void => diagnostics.fault(number, `is not an email address: ${UNREADABLE}`);

  for (const line of contentLines(text)) {
    if (folded && !/^(?:\s[^@]{0,500})?</.test(line.text)) refuse(folded);
    folded = undefined;
    hasBegun ||= line.text.includes("@") || titles.length === MOST_TITLES;
    if (!hasBegun) {
      titles.push(line);
      continue;
    }
    const found = parseMailboxes(line.text);
    if (found.isFaulty || (found.endsInName && !(found.isMailHeader && found.emails.length > 0))) refuse(line);
    else if (found.endsInName) folded = line;
    if (!saysSomeoneLeft(line.text)) for (const email of found.emails) emails.push(email);
    else if (found.emails.length > 1)
      diagnostics.fault(line.number, "marks one of several people as out: remove that one");
    else diagnostics.warn(line.number, "not admitted, because the remark in parentheses says so");
  }
  if (folded) refuse(folded);

  for (const title of titles) {
    if (isSomeoneElses(title.text))
      diagnostics.fault(title.number, "heads email addresses that are not people's own: remove it");
    else if (!isEmailColumn(title.text))
      diagnostics.warn(title.number, "taken for a title; start it with # if it is one");
  }
  return emails;
}

/** As in `eve@example.com (suspended)`. What follows a # is a comment, and says nothing to Foyer. */
function saysSomeoneLeft(line: string): boolean {
  if (!line.includes("(")) return false;
  const parenthesized = line.replace(/\s#.*/s, "").matchAll(/\(([^()]{1,500})\)/g);
  return [...parenthesized].some(([, remark = ""]) => {
    const words = plainWords(remark).trim();
    return LAPSED.has(words) || LAPSED.has(words.split(/[ ,:]/)[0] ?? "");
  });
}

/** Reports a file with no email address, such as an export of user names, once and not on each line. */
function refuseWithoutAddresses(text: string, diagnostics: Diagnostics): void {
  for (const line of contentLines(text)) {
    if (isEmailColumn(line.text)) continue;
    const fix = "export the file with a column of email addresses, or write one on each line";
    diagnostics.stop(line.number, `is not an email address, and no other line holds one: ${fix}`);
  }
}
