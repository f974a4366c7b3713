// Handles the console's list of people and its invitations.
import { findAccounts, listAccounts, summaryOf } from "../../accounts/directory.ts";
import { doubtAboutEmail } from "../../accounts/email-doubts.ts";
import { hasFactor } from "../../accounts/factors.ts";
import { type Invitation, type InvitationRequest, invite } from "../../engine/invitations/invite.ts";
import { isRefused, REASONS, type Refused, refused } from "../../http/errors/index.ts";
import { html, type Reply } from "../../http/message.ts";
import { type InviteView, invitePage, linkPage, peoplePage } from "../../pages/console/people.tsx";
import type { Visit } from "../visit.ts";
import { filledIn, grantsIn, pageContextOf, pagingOf, windowOf } from "./page-context.ts";
import { untilTextIn } from "./until.ts";

export async function showPeople(visit: Visit): Promise<Reply> {
  const { core } = visit;
  const { search } = filledIn(visit, ["search"]);
  const { items, next } = await listAccounts(core.records.store.db, search, windowOf(visit));
  const people = items.map((account) => summaryOf(core, account));
  return html(peoplePage(await pageContextOf(visit), search, people, pagingOf(visit, next, { search })));
}

export async function askInvite(visit: Visit): Promise<Reply | Refused> {
  const account = await namedAccount(visit);
  if (isRefused(account)) return account;
  const view = {
    roles: Object.keys(visit.compiled.config.roles),
    sent: { ...filledIn(visit, ["email"]), roles: [], groups: [] },
    account,
  };
  return html(invitePage(await pageContextOf(visit), view));
}

export async function sendInvite(visit: Visit): Promise<Reply | Refused> {
  const account = await namedAccount(visit);
  if (isRefused(account)) return account;
  const { email = "", name } = filledIn(visit, ["email", "name"]);
  const sent = { email, name, until: untilTextIn(visit), ...grantsIn(visit) };
  const made = await inviteAs(visit, account ? { ...sent, email: undefined, userId: account.id, adopt: true } : sent);
  const context = await pageContextOf(visit);
  if (!isRefused(made)) return html(linkPage(context, made), 201);
  // The refusal's own words name the command's flags.
  const problem =
    made.refused === "account_exists"
      ? `Someone has already signed in as ${email}. Open their account under People. If it may not enter, press Let in there.`
      : (made.detail ?? REASONS[made.refused].description);
  const view = { roles: Object.keys(visit.compiled.config.roles), sent, account, problem };
  return html(invitePage(context, view), REASONS[made.refused].status);
}

/** An account that exists is invited by its id alone, since whoever has an email address need not be the person meant. */
async function namedAccount(visit: Visit): Promise<InviteView["account"] | Refused> {
  const { user: id } = filledIn(visit, ["user"]);
  if (id === undefined) return undefined;
  const account = (await findAccounts(visit.core, id)).find(({ user }) => user.id === id);
  const email = account?.user.email;
  if (!email) return refused("not_found", "There is no such account.");
  const doubt = doubtAboutEmail(visit.compiled, account, email);
  return doubt ? refused("invalid_request", doubt) : { id, email };
}

export async function sendLink(visit: Visit): Promise<Reply | Refused> {
  const made = await inviteAs(visit, { userId: visit.param("id") });
  return isRefused(made) ? made : html(linkPage(await pageContextOf(visit), made), 201);
}

/** Where a session alone may not add a first factor, it may not make the link that does so either. */
async function inviteAs(
  { core, compiled, by, session }: Visit,
  request: InvitationRequest,
): Promise<Invitation | Refused> {
  if (compiled.config.firstFactor === "invitation" && !(await hasFactor(core.records.store.db, session.userId))) {
    return refused(
      "invitation_required",
      "Making links needs a second factor of your own. Get a link for that from another admin, or from `foyer users invite`.",
    );
  }
  return invite(core, by, request);
}
