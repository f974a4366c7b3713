// Runs `foyer incident --notify`, which mails the operator's text to the people concerned.
import { readFile } from "node:fs/promises";
import { peopleToNotify } from "../accounts/incident.ts";
import { OPERATOR } from "../audit/events.ts";
import type { Core } from "../engine/core.ts";
import { type Delivery, type Letter, type Mailed, mailNotices } from "../engine/incident-mail.ts";
import { describeError } from "../http/runtime.ts";
import { accountsNamed } from "./find-accounts.ts";
import { print, printJson, printToStderr } from "./output.ts";

interface Options {
  user?: string;
  end?: boolean;
  dryRun?: boolean;
  json?: boolean;
}

const WORDS: Record<Delivery, string> = {
  mailed: "mailed",
  mailed_before: "already mailed under this subject",
  unknown: "may have been mailed, and will not be tried again",
  refused: "not mailed",
  waiting: "still to be mailed",
  no_email: "no email address",
};

export async function notifyOfIncident(core: Core, path: string, { user, end, dryRun, json }: Options): Promise<void> {
  const letter = await readLetter(path);
  const { smtp } = core.compiled.config;
  if (!smtp) throw new Error("--notify needs a mail server. Add smtp, or mail the list of `foyer incident` yourself.");
  const accounts = user === undefined ? undefined : await accountsNamed(core, user);
  if (dryRun) printToStderr(`From: ${smtp.from}`, `Subject: ${letter.subject}`, "", ...letter.body.split("\n"), "");

  const people: Mailed[] = [];
  const notices = peopleToNotify(core.records.store.db, accounts, []);
  for await (const person of mailNotices(core, dryRun ? undefined : smtp, letter, notices)) {
    const { id, email, delivery, error } = person;
    people.push(person);
    if (!json) print(`${email ?? id}: ${WORDS[delivery]}${error ? ` (${error})` : ""}`);
  }
  const countOf = (delivery: Delivery): number => people.filter((person) => person.delivery === delivery).length;
  const mailed = countOf("mailed");
  if (mailed > 0) await core.audit.note({ ...OPERATOR, event: "incident.notify", detail: { mailed } });
  if (json) printJson({ people });
  printToStderr(
    dryRun
      ? `Nothing was sent. It would go to ${countOf("waiting")} of ${people.length}.`
      : `Mailed ${mailed} of ${people.length}.`,
  );
  if (!end) printToStderr("No session or token was ended: --end does that, as does `foyer incident` without --notify.");
  const left = countOf("refused") + countOf("waiting");
  const again = end ? "the command again without --end" : "the same command again";
  if (!dryRun && left > 0) throw new Error(`Not yet mailed: ${left}. Run ${again} to mail only those.`);
  if (!dryRun && countOf("unknown") > 0) {
    throw new Error(
      `Possibly not mailed: ${countOf("unknown")}. Look in the mail server's log, or write to them yourself.`,
    );
  }
}

async function readLetter(path: string): Promise<Letter> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new Error(`Nothing was sent: --notify needs a text file (${describeError(error)}).`);
  });
  const text = new TextDecoder().decode(bytes).replace(/\r\n?/g, "\n").trim();
  if (/[\0\uFFFD]/.test(text)) throw new Error(`Nothing was sent: ${path} is not plain text. Save it as UTF-8.`);
  const [, subject, body] = /^Subject: *(\S.{0,199})\n\s*\n(\s*\S[\s\S]*)$/i.exec(text) ?? [];
  if (subject && body) return { subject: subject.trim(), body };
  throw new Error(
    `Nothing was sent: write "Subject: ..." on the first line of ${path}, then an empty line, then the message.`,
  );
}
