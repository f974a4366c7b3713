// Defines `foyer incident`, which ends sessions and tokens after a breach and lists the people to notify.
import { type FileHandle, open, writeFile } from "node:fs/promises";
import { type Command, Option } from "commander";
import type { Counts, Ended } from "../../accounts/end-credentials.ts";
import { declareIncident, type Notice, peopleToNotify } from "../../accounts/incident.ts";
import { OPERATOR } from "../../audit/events.ts";
import { csv, jsonWith } from "../../audit/formats.ts";
import type { Config } from "../../config/config.ts";
import type { Core } from "../../engine/core.ts";
import { describeError } from "../../http/runtime.ts";
import { explainFault } from "../../store/fault.ts";
import { dropTickets } from "../../tokens/tickets.ts";
import { trimmed } from "../arguments.ts";
import { configOption, type DataOptions, withCoreToRevoke } from "../config.ts";
import { accountsNamed, WHO } from "../find-accounts.ts";
import { printStream } from "../listing.ts";
import { notifyOfIncident } from "../notify-incident.ts";
import { printToStderr } from "../output.ts";

interface Options extends DataOptions {
  user?: string;
  out?: string;
  notify?: string;
  end?: boolean;
  dryRun?: boolean;
}

export function define(command: Command): void {
  command
    .description("after a breach: end every session and token, and list the people to notify")
    .option("--user <who>", `only this person's: ${WHO}`, trimmed)
    .option("--out <file>", "write the list to a new file, not to standard output")
    .addOption(
      new Option(
        "--notify <file>",
        "mail this text to those people, each once; it ends nothing without --end",
      ).conflicts("out"),
    )
    .option("--end", "with --notify: end every session and token first")
    .option("--dry-run", "write the list, and end or send nothing")
    .option("--json", "write { ended, people }, not CSV")
    .addOption(configOption())
    .addHelpText("after", "\nExample:\n  foyer incident --out notify.csv")
    .action((options: Options) => withCoreToRevoke(options, (core, unreadable) => run(core, options, unreadable)));
}

async function run(core: Core, options: Options, unreadable: readonly string[]): Promise<void> {
  const { user, out, notify, end, dryRun, json } = options;
  if (!core.store) {
    throw new Error(
      "With store: none, Foyer has no record of sessions or people. Replace `secret`, which signs everyone out, " +
        "and every key under `apiKeys`. The log names who has signed in.",
    );
  }
  if (notify !== undefined && !end) return notifyOfIncident(core, notify, options);
  const accounts = user === undefined ? undefined : await accountsNamed(core, user);
  const file = out === undefined ? undefined : await create(out);
  try {
    const ended = dryRun ? [] : await declareIncident(core, OPERATOR, accounts);
    const counts = totalOf(ended);
    const told = Object.entries(counts).map(([what, count]) => `${what}: ${count}`);
    printToStderr(dryRun ? "Nothing was ended." : `Ended ${told.join(", ")}.`);
    // A `require` ticket grants nothing by itself and does not record who made it, so either all tickets are ended or
    // none.
    const ticketFault = dryRun || accounts ? undefined : await endTickets(core, unreadable);
    const people = peopleToNotify(core.store.db, accounts, ended);
    const list = json
      ? jsonWith({ ended: counts }, "people", people)
      : csv(["email", "name", "id", "held"], asCsvRows(people));
    // With --notify, standard output lists the deliveries.
    if (notify === undefined) await (file ? writeFile(file, list) : printStream(list));
    if (file) printToStderr(`The people to notify are in ${out}.`);
    if (!dryRun) printToStderr("Still to do:", ...stepsLeft(core.compiled.config, options).map((step) => `- ${step}`));
    if (ticketFault) {
      const done = notify === undefined ? "The rest is done" : "Sessions and tokens were ended and nobody was mailed";
      throw new Error(`${done}, but tickets were not ended: ${ticketFault} Then run this again.`);
    }
    // Last, so that a faulty letter or mail server cannot keep access from ending.
    if (notify !== undefined) await notifyOfIncident(core, notify, options);
  } finally {
    await file?.close();
  }
}

/** Returns an error and does not throw it: the list of people cannot be made again once the sessions are gone. */
async function endTickets({ fastKeyValues }: Core, unreadable: readonly string[]): Promise<string | undefined> {
  if (unreadable.includes("redis")) return "They are kept in Redis, and `redis` cannot be read. Correct it.";
  return dropTickets(fastKeyValues).then(() => undefined, explainFault);
}

async function create(path: string): Promise<FileHandle> {
  try {
    return await open(path, "wx", 0o600);
  } catch (error) {
    throw new Error(
      `Nothing was ended: --out needs a new file in a folder that you can write to (${describeError(error)}).`,
    );
  }
}

function totalOf(ended: Ended[]): Partial<Counts> {
  const total: Record<string, number> = {};
  for (const [what, count] of ended.flatMap(({ counts }) => Object.entries(counts)))
    total[what] = (total[what] ?? 0) + count;
  return total;
}

async function* asCsvRows(
  people: AsyncIterable<Notice[]>,
): AsyncGenerator<(Omit<Notice, "held"> & { held: string })[]> {
  for await (const batch of people) yield batch.map((notice) => ({ ...notice, held: notice.held.join(" ") }));
}

/** The steps left to the operator: the ways back in that a change to the store cannot close. */
function stepsLeft({ apiKeys, workloads, passwords, providers }: Config, { user, notify }: Options): string[] {
  return [
    user !== undefined && "They can sign in again. `foyer users disable` keeps them out.",
    user === undefined && "If `secret` may have leaked, replace it and drop the old one.",
    user === undefined && apiKeys.length > 0 && "Replace the keys under `apiKeys`, which still work.",
    user === undefined && workloads.length > 0 && "Remove any entry of `workloads` whose jobs an intruder could run.",
    passwords.users.length > 0 && "Replace the hash of any password that may have leaked.",
    providers.length > 0 && "End sessions at the provider: whoever is signed in there can sign in here again.",
    notify === undefined && "Tell the people concerned: `foyer incident --notify FILE` mails them your text.",
    "Look for factors that an intruder added: `foyer audit --event factor.enrol`, then `foyer users reset-factors`.",
  ].filter((step) => step !== false);
}
