// Validates a request for an invitation, and makes the account and its single-use link.
import * as z from "zod";
import { findAccounts } from "../../accounts/directory.ts";
import { accountFor, issueInvitation } from "../../accounts/invitations.ts";
import { keepingAnAdmin } from "../../accounts/last-admin.ts";
import { personOf } from "../../accounts/load-person.ts";
import { parseUntil, untilText } from "../../accounts/until.ts";
import type { Actor } from "../../audit/events.ts";
import { hasSignIn } from "../../config/config.ts";
import { DAY_MS } from "../../config/duration.ts";
import { duration, email, list, matching } from "../../config/schema/values.ts";
import { isRefused, type Refused, refused } from "../../http/errors/index.ts";
import { describeError } from "../../http/runtime.ts";
import type { UserRow } from "../../store/tables/core.ts";
import { timeOf } from "../../tokens/queries.ts";
import type { CompiledConfig } from "../compiled-config.ts";
import type { Core } from "../core.ts";
import { ownUrl } from "../own-urls.ts";
import { mailInvitation } from "./mail.ts";

export interface InvitationRequest {
  /** Makes an account for this email address, or finds the one that an earlier invitation made. */
  email?: string;
  /** In place of `email`: any account that exists, for a link that enrols or recovers a factor. */
  userId?: string;
  /** With `userId`: makes the account an invited one, which `allow.invited` admits and whose passkeys need no provider. */
  adopt?: boolean;
  name?: string;
  /** Added to those that the account has. */
  groups?: readonly string[];
  roles?: readonly string[];
  /** When the account's access ends: a length such as `7d`, a date or a time in UTC, or `never`. */
  until?: string;
  /** How long the link works, which does not limit access: `7d` by default, `30d` at most. */
  expiresIn?: string;
  /** False keeps the link from being mailed where `smtp` is configured. */
  mail?: boolean;
}

export interface Invitation {
  userId: string;
  /** Whoever has this can take the account, until it is used or expires. */
  link: string;
  /** When the link stops working. */
  expiresAt: string;
  /** When the account's access ends, or null. Foyer always sets it; a stand-in for `Foyer` in a test need not. */
  accessEndsAt?: string | null;
  mailed: boolean;
  /** What the operator should know: the mail was not sent, or the account may not enter. */
  warnings: string[];
}

const MAX_LIFE_MS = 30 * DAY_MS;
const line = matching(/^\P{Cc}{1,200}$/u, "one line of up to 200 characters");

const REQUEST = z
  .strictObject({
    email: email.optional(),
    userId: line.optional(),
    adopt: z.boolean().prefault(false),
    name: line.optional(),
    groups: list(line).prefault([]),
    roles: list(line).prefault([]),
    until: line.optional(),
    expiresIn: duration.prefault("7d"),
    mail: z.boolean().prefault(true),
  })
  .refine((request) => (request.email === undefined) !== (request.userId === undefined), "Give email or userId");

/**
 * Makes a single-use link that enrols a factor, and the account for it where there is none.
 * @internal
 */
export async function invite(core: Core, by: Actor, request: InvitationRequest): Promise<Invitation | Refused> {
  const { compiled } = core;
  const terms = termsOf(compiled, request);
  if (isRefused(terms)) return terms;
  const until = terms.until === undefined ? undefined : parseUntil(terms.until, core.clock());
  if (isRefused(until)) return until;
  // Only an end can take anything from an account that exists.
  const atStake = until ? await findAccounts(core, terms.userId ?? terms.email ?? "") : [];
  const ids = atStake.map(({ user }) => user.id);
  const issued = await keepingAnAdmin(core, ids, {}, async (tx) => {
    const account = await accountFor(tx, core.audit, { ...terms, until });
    if (isRefused(account)) return account;
    const { user, isNew } = account;
    const expiresAt = Math.min(tx.now + terms.expiresIn.ms, user.access_ends_at ?? Infinity);
    const detail = {
      created: isNew,
      adopted: terms.adopt || undefined,
      groups: terms.groups,
      roles: terms.roles,
      expiresIn: String(terms.expiresIn),
      accessUntil: until === undefined ? undefined : untilText(until),
    };
    await core.audit.record(tx, { ...by, event: "user.invite", subject: user.id, detail });
    return { user, expiresAt, token: await issueInvitation(tx, user.id, expiresAt) };
  });
  if (isRefused(issued)) return issued;

  const { user, token } = issued;
  const link = ownUrl(compiled, compiled.sites.home, "/invitation", { token });
  const expiresAt = new Date(issued.expiresAt).toISOString();
  const accessEndsAt = timeOf(user.access_ends_at);
  const invitation = {
    userId: user.id,
    link,
    expiresAt,
    accessEndsAt,
    mailed: false,
    warnings: warningsFor(core, user),
  };
  if (!compiled.config.smtp || !terms.mail) return invitation;
  try {
    if (user.email === null) throw new Error("the account has no email address");
    await mailInvitation(compiled.config.smtp, {
      to: user.email,
      site: compiled.frame.name,
      link,
      expiresAt,
      accessEndsAt,
    });
    invitation.mailed = true;
  } catch (error) {
    // A mail server may quote the message that it refuses.
    const cause = describeError(error).replaceAll(token, "...");
    invitation.warnings.push(`The link was not mailed (${cause}). Hand it over yourself, or check smtp.url.`);
  }
  return invitation;
}

function termsOf({ config }: CompiledConfig, request: InvitationRequest): z.output<typeof REQUEST> | Refused {
  const fault = (detail: string): Refused => refused("invalid_request", detail);
  if (config.store === "none") return fault("Invitations need a store, and the configuration says store: none.");
  if (!hasSignIn(config)) return fault("There is no way to sign in yet. Set allow.invited: true.");
  const { data: terms, error } = REQUEST.safeParse(request);
  if (!terms) return fault(error.issues.map(({ path, message }) => `${[...path, message].join(": ")}.`).join(" "));
  if (terms.expiresIn.ms > MAX_LIFE_MS) return fault("An invitation lasts 30d at most.");
  const unknown = terms.roles.find((role) => !Object.hasOwn(config.roles, role));
  return unknown ? fault(`"${unknown}" is not a role: define it under roles, or correct the name.`) : terms;
}

function warningsFor({ compiled, clock }: Core, user: UserRow): string[] {
  const isNotAdmitted =
    user.invited === 1 && compiled.policy.standingOf(personOf(user, undefined), "session", clock())?.refusal;
  return isNotAdmitted
    ? ["No allow entry admits this account by its email address or groups. Set allow.invited: true."]
    : [];
}
