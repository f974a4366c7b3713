// Approves or declines a request for access.
import type { Actor, AuditEntry } from "../../audit/events.ts";
import { randomId } from "../../crypto/random.ts";
import { type Refused, refused } from "../../http/errors/index.ts";
import { lockForOperator, lockUser, type Tx } from "../../store/store.ts";
import type { AccessRequestRow } from "../../store/tables/access-requests.ts";
import type { UserRow } from "../../store/tables/core.ts";
import { saveEnds, settleEnds } from "../access-ends.ts";
import { type Account, accountsWithIds } from "../account.ts";
import { emailsOf } from "../blocked-emails.ts";
import type { AccountContext } from "../context.ts";
import { endCredentials } from "../end-credentials.ts";
import { allGrants, type Granted, type Grants, grantsNotIn, saveGrants, withGrants } from "../grants.ts";
import { newIdentity, newUser } from "../provision.ts";
import { type Until, untilText } from "../until.ts";
import { admitsOnceVerified, waysIn } from "../ways-in.ts";
import { waitingRequests } from "./queries.ts";
import {
  accountOfRequester,
  approvalOf,
  type RefusedIdentity,
  type Requester,
  refusalOfRequester,
  requesterOf,
} from "./requester.ts";

export interface ApprovalTerms extends Grants {
  /** The end of all that the approval gives. */
  until: Until;
}

export interface Approved {
  request: AccessRequestRow;
  userId: string;
}

/** Rolls the transaction back. */
class GrantsRefused extends Error {
  readonly refusal: Refused;

  constructor(refusal: Refused) {
    super(refusal.detail);
    this.refusal = refusal;
  }
}

const NO_REQUEST = refused("not_found", "This request has already been decided, or has expired.");

/** Admits a refused identity, and gives it or a signed-in person the roles and groups of `terms`. */
export async function approveRequest(
  accountContext: AccountContext,
  by: Actor,
  id: string,
  terms: ApprovalTerms,
): Promise<Approved | Refused> {
  try {
    return await accountContext.records.store.write((tx) => approve(tx, accountContext, by, id, terms));
  } catch (error) {
    if (error instanceof GrantsRefused) return error.refusal;
    throw error;
  }
}

export function declineRequest({ records }: AccountContext, by: Actor, id: string): Promise<Refused | undefined> {
  return records.store.write(async (tx) => {
    const request = await lockRequest(tx, id);
    if (!request) return NO_REQUEST;
    await tx.db.updateTable("access_requests").set({ declined_at: tx.now }).where("id", "=", id).execute();
    await records.audit.record(tx, { ...by, ...entryAbout(request), event: "request.decline" });
    return undefined;
  });
}

async function approve(
  tx: Tx,
  accountContext: AccountContext,
  by: Actor,
  id: string,
  terms: ApprovalTerms,
): Promise<Approved | Refused> {
  const { compiled, records } = accountContext;
  const request = await lockRequest(tx, id);
  if (!request) return NO_REQUEST;
  const requester = requesterOf(request);
  const account = await lockedAccountOf(tx, requester);
  const [approver] = await accountsWithIds(tx.db, [by.actor ?? ""]);
  // The email address catches an admin who has asked through another provider.
  if (
    approver &&
    (approver.user.id === account?.user.id || emailsOf(compiled.policy, approver).includes(request.email))
  ) {
    return refused("own_request");
  }
  const refusal = await refusalOfRequester(tx.db, compiled.policy, requester, account, tx.now);
  if (refusal) return refusal;
  const { identity } = requester;
  if (!identity && terms.roles.length + terms.groups.length === 0) {
    return refused("invalid_request", "They can already sign in, so choose the role or group that opens the app.");
  }

  const user = identity
    ? await admit(tx, accountContext, { ...requester, identity }, account, terms.until)
    : (account as Account).user;
  const grantsRefusal = await saveGrants(tx, accountContext, by, user, (granted) => extended(granted, terms));
  if (grantsRefusal) throw new GrantsRefused(grantsRefusal);
  await tx.db.deleteFrom("access_requests").where("id", "=", id).execute();
  const detail = { request: id, until: untilText(terms.until), created: !account };
  await records.audit.record(tx, {
    ...by,
    event: "request.approve",
    subject: user.id,
    app: request.app ?? undefined,
    detail,
  });
  return { request, userId: user.id };
}

/** Lets the identity in until a time. It never binds to another account that has the same email address. */
async function admit(
  tx: Tx,
  { compiled, records }: AccountContext,
  { email, name, identity }: Requester & { identity: RefusedIdentity },
  account: Account | undefined,
  until: Until,
): Promise<UserRow> {
  const approval = JSON.stringify(approvalOf(email, identity));
  if (!account) {
    const claims = { ...identity, email, name, groups: [] };
    const user = { ...newUser(randomId(), claims, tx.now), approval };
    await tx.db.insertInto("users").values(user).execute();
    await tx.db
      .insertInto("identities")
      .values(newIdentity(randomId(), user.id, claims, tx.now))
      .execute();
    return saveEnds(tx, user, { access: until });
  }
  // An account that can enter needs no approval, and must not be given an end by one.
  if (waysIn(compiled, account, tx.now).some(admitsOnceVerified)) return account.user;
  const user = await saveEnds(tx, await settleEnds(tx, records.audit, account.user), { access: until });
  // The sessions and tokens from before they were refused must not come back.
  await endCredentials(tx, user.id);
  await suspendEarlierEmail(tx, email, identity);
  const isAdmitted = waysIn(compiled, { ...account, user }, tx.now).some(
    (way) => way.method === identity.provider && way.person.email === email && admitsOnceVerified(way),
  );
  if (!isAdmitted) await tx.db.updateTable("users").set({ approval }).where("id", "=", user.id).execute();
  return user;
}

/**
 * The admin approved `email`. A passkey signs in with the stored claims, so claims with another email address, and the
 * roles of that one, are refused until a sign-in at the provider replaces them.
 */
async function suspendEarlierEmail(
  { db }: Tx,
  email: string,
  { provider, issuer, subject }: RefusedIdentity,
): Promise<void> {
  await db
    .updateTable("identities")
    .set({ refusal: "not_allowed" })
    .where("provider", "=", provider)
    .where("issuer", "=", issuer)
    .where("subject", "=", subject)
    .where("email", "!=", email)
    .where("refusal", "is", null)
    .execute();
}

/** An approval never shortens a grant that the person has. */
function extended(granted: Granted, { until, ...grants }: ApprovalTerms): Granted {
  const outlasting = granted.timed.filter((grant) => until !== null && grant.until >= until);
  return withGrants(granted, grantsNotIn(allGrants({ ...granted, timed: outlasting }), grants), until);
}

/** Of two admins who decide at once, the second finds nothing. */
async function lockRequest(tx: Tx, id: string): Promise<AccessRequestRow | undefined> {
  await lockForOperator(tx);
  return waitingRequests(tx.db, tx.now).selectAll().where("id", "=", id).executeTakeFirst();
}

async function lockedAccountOf(tx: Tx, requester: Requester): Promise<Account | undefined> {
  const found = await accountOfRequester(tx.db, requester);
  if (found) await lockUser(tx, found.user.id);
  return found && accountOfRequester(tx.db, requester);
}

function entryAbout({ id, user_id, email, app }: AccessRequestRow): Omit<AuditEntry, "event"> {
  return { ...(user_id === null ? { email } : { subject: user_id }), app: app ?? undefined, detail: { request: id } };
}
