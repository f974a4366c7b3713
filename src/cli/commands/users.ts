// Defines `foyer users`, whose subcommands list, invite, disable, change, export and erase people.
import type { Command } from "commander";
import {
  type Account,
  accountsWithIds,
  findAccounts,
  listAccounts,
  namesOf,
  type PersonSummary,
  summaryOf,
} from "../../accounts/directory.ts";
import { erase } from "../../accounts/erase.ts";
import { allGrants, type Granted, grantsNotIn, withGrants, withoutGrants } from "../../accounts/grants.ts";
import {
  changeGrants,
  disable,
  disableInAdvance,
  enable,
  removeFactors,
  setAccessEnd,
  unbind,
  withdrawApproval,
} from "../../accounts/manage.ts";
import { exportPerson } from "../../accounts/personal-data.ts";
import { parseUntil, utcMinuteOf } from "../../accounts/until.ts";
import { OPERATOR } from "../../audit/events.ts";
import { type PersonIdentifiers, readTrail } from "../../audit/trail.ts";
import { parseEmail } from "../../config/email.ts";
import type { Core } from "../../engine/core.ts";
import { invite } from "../../engine/invitations/invite.ts";
import { nameList, trimmed, WHEN } from "../arguments.ts";
import { type DataOptions, withCore, withCoreToRevoke } from "../config.ts";
import { accountsNamed, granteeNamed, oneAccountNamed, unambiguous, unlessRefused, WHO } from "../find-accounts.ts";
import { minuteOf, printListing, printStream } from "../listing.ts";
import { print, printJson, printTable, printToStderr } from "../output.ts";
import { createStoreIfMissing } from "../store-file.ts";
import { subcommand } from "../subcommand.ts";

interface Options extends DataOptions {
  roles?: string[];
  groups?: string[];
  adopt?: boolean;
  name?: string;
  expiresIn?: string;
  until?: string;
  mail?: boolean;
  search?: string;
  all?: boolean;
  force?: boolean;
  inAdvance?: boolean;
  allowReturn?: boolean;
  provider: string;
}

type Work = (core: Core, who: string, options: Options) => Promise<void>;

/**
 * The subcommands that run despite errors in the configuration. `erase` is not one: it removes a block, and only the
 * whole configuration says whether that lets the person back in.
 */
const REVOKING = ["disable", "revoke", "withdraw-approval", "reset-factors", "unbind"];
const HEADS = ["ID", "EMAIL", "NAME", "STATUS", "SIGNS IN WITH", "ROLES", "LAST SIGN-IN (UTC)", "ACCESS ENDS (UTC)"];
const ALL = ["--all", "take every account that has the email address"] as const;
const ROLES = ["--roles <names>", "roles from the configuration, separated by commas"] as const;
const GROUPS = ["--groups <names>", "groups, likewise"] as const;
const FORCE = ["--force", "go on even if no admin is left"] as const;

export function define(command: Command): void {
  command
    .description("list, invite, disable, export and erase people")
    .addHelpText("after", "\nExample:\n  foyer users disable ada@example.com");
  const onPerson = (name: string, description: string, work: Work, example = ""): Command =>
    subcommand(command, name, description, `ada@example.com ${example}`.trim())
      .argument("<who>", WHO, trimmed)
      .action((who: string, options: Options) =>
        (REVOKING.includes(name) ? withCoreToRevoke : withCore)(options, (core) => work(core, who, options)),
      );
  const needingGrants = (one: Command): Command =>
    one
      .option(...ROLES, nameList)
      .option(...GROUPS, nameList)
      .hook("preAction", () => {
        if (!one.opts().roles && !one.opts().groups) one.error("error: add --roles, --groups or both");
      });

  subcommand(command, "list", "list people, newest first", "--search ada")
    .option("--search <text>", "part of an email address or a name", trimmed)
    .action((options: Options) => withCoreToRevoke(options, (core) => list(core, options)));
  subcommand(
    command,
    "invite",
    "make an account, and a link that enrols its first passkey",
    "ada@example.com --roles editor --until 7d",
  )
    .argument("<who>", "an email address; or the id of an account that needs a new link", trimmed)
    .option("--name <name>", "what to call them", trimmed)
    .option(...ROLES, nameList)
    .option(...GROUPS, nameList)
    .option("--until <when>", `when their access ends: ${WHEN}`, trimmed)
    .option(
      "--expires-in <duration>",
      "how long the link works, which does not limit access: 7d by default, 30d at most",
    )
    .option("--adopt", "with an id: make that account an invited one, which allow.invited admits")
    .option("--no-mail", "only print the link, although smtp is configured")
    .action(async (who: string, options: Options) => {
      await createStoreIfMissing(options);
      await withCore(options, (core) => inviteNamed(core, who, options));
    });
  onPerson("disable", "lock every account of a person out, and end their sessions and tokens", disableAll)
    .option("--in-advance", "block an email address that has never signed in")
    .option(...FORCE);
  onPerson("enable", "let a disabled person sign in again", enableNamed).option(...ALL);
  needingGrants(
    onPerson("grant", "add roles and groups to those from the configuration", grant, "--roles editor --until 7d"),
  )
    .option("--until <when>", `when these roles and groups end: ${WHEN}`, trimmed)
    .option(...FORCE);
  subcommand(command, "until", "set, move or remove the end of a person's access", "ada@example.com 2030-01-31")
    .argument("<who>", WHO, trimmed)
    .argument("<when>", WHEN, trimmed)
    .option(...FORCE)
    .action((who: string, until: string, options: Options) =>
      withCoreToRevoke(options, (core) => endAccessAt(core, who, until, options)),
    );
  needingGrants(onPerson("revoke", "take granted roles and groups away", revoke, "--roles editor")).option(...FORCE);
  onPerson("withdraw-approval", "take back the entry that an approved request gave", withdrawNamed).option(...FORCE);
  onPerson("reset-factors", "remove a person's passkeys, authenticator and recovery codes", resetNamed).option(
    ...FORCE,
  );
  onPerson("unbind", "detach a provider's identity from an invited account", unbindNamed, "--provider google")
    .requiredOption("--provider <id>", "the provider", trimmed)
    .option(...FORCE);
  onPerson("export", "print all that is held about a person, as JSON", exportNamed, "> ada.json").option(...ALL);
  onPerson("erase", "delete a person for good, and take them out of the audit trail", eraseNamed)
    .option("--allow-return", "erase a disabled person although they could then sign in as a new person")
    .option(...ALL)
    .option(...FORCE);
}

function list(core: Core, { search, json }: Options): Promise<void> {
  return printListing(
    {
      what: "people",
      heads: HEADS,
      rowOf,
      async read(window) {
        const { items, next } = await listAccounts(core.records.store.db, search, window);
        return { items: items.map((account) => summaryOf(core, account)), next };
      },
    },
    json,
  );
}

async function inviteNamed(
  core: Core,
  who: string,
  { name, roles, groups, adopt, until, expiresIn, mail, json }: Options,
): Promise<void> {
  const invitee = who.includes("@") ? { email: who } : { userId: await oneAccountNamed(core, who) };
  const made = unlessRefused(
    await invite(core, OPERATOR, { ...invitee, name, roles, groups, adopt, until, expiresIn, mail }),
  );
  if (json) return printJson(made);
  const sent = made.mailed ? "This link has been mailed" : "Hand this link over";
  const access = made.accessEndsAt
    ? `Their access ends at ${utcMinuteOf(made.accessEndsAt)}.`
    : "Their access has no end. --until gives it one.";
  printToStderr(...made.warnings, access, `${sent}. It is good once, until ${minuteOf(made.expiresAt)} UTC:`);
  print(made.link);
}

async function resetNamed(core: Core, who: string, options: Options): Promise<void> {
  const id = await oneAccountNamed(core, who);
  unlessRefused(await removeFactors(core, OPERATOR, id, options));
  await show(
    core,
    [id],
    options,
    `Their factors and sessions are gone. For a link that enrols a new one: foyer users invite ${id}`,
  );
}

async function disableAll(core: Core, who: string, options: Options): Promise<void> {
  const email = parseEmail(who);
  if (email && (await findAccounts(core, who)).length === 0) {
    if (!options.inAdvance) {
      throw new Error(
        `${email} has never signed in, so there is no account and nothing was disabled.\n` +
          "If the configuration admits the email address, they can still sign in. To block it, add --in-advance.",
      );
    }
    const id = await disableInAdvance(core, OPERATOR, email);
    return show(core, [id], options, "Disabled in advance. Their first sign-in will be refused.");
  }
  const ids = idsOf(await accountsNamed(core, who));
  unlessRefused(await disable(core, OPERATOR, ids, options));
  const what = ids.length > 1 ? `Disabled all ${ids.length} accounts` : "Disabled";
  await show(core, ids, options, `${what}. Their sessions and tokens have ended.`);
}

async function enableNamed(core: Core, who: string, options: Options): Promise<void> {
  const ids = idsOf(unambiguous(core, await accountsNamed(core, who), options));
  await enable(core, OPERATOR, ids);
  await show(core, ids, options, "Enabled. They can sign in wherever the configuration admits them.");
}

async function grant(core: Core, who: string, options: Options): Promise<void> {
  const id = await granteeNamed(core, who);
  const { roles = [], groups = [] } = options;
  const until = unlessRefused(parseUntil(options.until ?? "never", core.clock()));
  unlessRefused(await changeGrants(core, OPERATOR, id, (now) => withGrants(now, { roles, groups }, until), options));
  await show(core, [id], options, until === null ? "Granted." : `Granted until ${utcMinuteOf(until)}.`);
}

async function endAccessAt(core: Core, who: string, when: string, options: Options): Promise<void> {
  const id = await oneAccountNamed(core, who);
  const until = unlessRefused(parseUntil(when, core.clock()));
  unlessRefused(await setAccessEnd(core, OPERATOR, id, until, options));
  const done = until === null ? "Their access has no end." : `Their access ends at ${utcMinuteOf(until)}.`;
  await show(core, [id], options, done);
}

async function revoke(core: Core, who: string, options: Options): Promise<void> {
  const id = await oneAccountNamed(core, who);
  const taken = { roles: options.roles ?? [], groups: options.groups ?? [] };
  const less = (now: Granted): Granted => {
    const stray = Object.values(grantsNotIn(allGrants(now), taken)).flat();
    if (stray.length === 0) return withoutGrants(now, taken);
    throw new Error(
      `No operator granted them ${stray.join(", ")}, so nothing was revoked. ` +
        "A role or group that comes from the configuration or a provider must be removed there.",
    );
  };
  unlessRefused(await changeGrants(core, OPERATOR, id, less, options));
  await show(core, [id], options, "Revoked. What the configuration or a provider gives them stays.");
}

async function withdrawNamed(core: Core, who: string, options: Options): Promise<void> {
  const id = await oneAccountNamed(core, who);
  unlessRefused(await withdrawApproval(core, OPERATOR, id, options));
  await show(core, [id], options, "Withdrawn. They can still enter if the configuration admits them.");
}

async function unbindNamed(core: Core, who: string, options: Options): Promise<void> {
  const id = await oneAccountNamed(core, who);
  unlessRefused(await unbind(core, OPERATOR, id, options.provider, options));
  await show(
    core,
    [id],
    options,
    `Unbound. The next sign-in through ${options.provider} with this email address binds anew.`,
  );
}

async function exportNamed(core: Core, who: string, options: Options): Promise<void> {
  await printStream(await exportPerson(core, OPERATOR, await namesHeld(core, who, options)));
}

async function eraseNamed(core: Core, who: string, options: Options): Promise<void> {
  const names = await namesHeld(core, who, options);
  const { alias, isScrubbed } = unlessRefused(await erase(core, OPERATOR, names, options));
  if (options.json) printJson({ erased: names.ids, alias });
  else
    print(
      `Erased. The audit trail now calls them ${alias}.`,
      "Foyer does not erase them from logs, backups or the configuration.",
    );
  if (!isScrubbed)
    printToStderr("Another program is reading the store, so its -wal file keeps old pages until that has stopped.");
}

/**
 * The ids and email addresses under which data is held. Someone who was only ever refused has audit rows and no
 * account.
 */
async function namesHeld(core: Core, who: string, options: Options): Promise<PersonIdentifiers> {
  const person = namesOf(unambiguous(core, await findAccounts(core, who), options), who);
  if (person.ids.length > 0 || (await readTrail(core.records.store.db, { person }, { limit: 1 })).items[0])
    return person;
  throw new Error(`Nothing is held about ${who}.`);
}

async function show(core: Core, ids: string[], { json }: Options, done: string): Promise<void> {
  const people = (await accountsWithIds(core.records.store.db, ids)).map((account) => summaryOf(core, account));
  if (json) return printJson(people);
  print(done);
  if (people.length > 0) printTable(HEADS, people.map(rowOf));
}

function idsOf(accounts: Account[]): string[] {
  return accounts.map(({ user }) => user.id);
}

function rowOf({ id, email, name, status, methods, roles, signedInAt, accessEndsAt }: PersonSummary): string[] {
  return [
    id,
    email ?? "",
    name?.slice(0, 40) ?? "",
    status,
    methods.join(","),
    roles.join(","),
    minuteOf(signedInAt),
    accessEndsAt ? minuteOf(accessEndsAt) : "",
  ];
}
