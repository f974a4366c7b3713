// Finds the accounts that an operator means by an email address, a username or an id.
import type { AccountContext } from "../accounts/context.ts";
import { type Account, findAccounts, summaryOf } from "../accounts/directory.ts";
import { untrustedProviderOf } from "../accounts/email-doubts.ts";
import { parseEmail } from "../config/email.ts";
import { isRefused, REASONS, type Refused } from "../http/errors/index.ts";
import { minuteOf } from "./listing.ts";

export const WHO = "an email address, a password user's name or an account's id";

/** Every account that `who` names, and at least one. */
export async function accountsNamed(accountContext: AccountContext, who: string): Promise<Account[]> {
  const accounts = await findAccounts(accountContext, who);
  if (accounts.length > 0) return accounts;
  throw new Error(`No account matches ${who}. People get one at their first sign-in; \`foyer users\` lists them.`);
}

/**
 * Refuses several matches without `--all`. An email address may have passed to somebody else, so a command that gives
 * out access or data never guesses between accounts.
 */
export function unambiguous(
  accountContext: AccountContext,
  accounts: Account[],
  { all }: { all?: boolean },
  takesAll = true,
): Account[] {
  if (accounts.length <= 1 || all) return accounts;
  const lines = accounts.map((account) => {
    const { id, status, methods, signedInAt } = summaryOf(accountContext, account);
    return `  ${id}  ${status}, ${methods.join(", ") || "no way in"}, last sign-in ${minuteOf(signedInAt)}`;
  });
  const fix = `Name one by its id${takesAll ? ", or add --all" : ""}.`;
  throw new Error([`${accounts.length} accounts match, so nothing was done:`, ...lines, fix].join("\n"));
}

export async function oneAccountNamed(accountContext: AccountContext, who: string): Promise<string> {
  const [account] = unambiguous(accountContext, await accountsNamed(accountContext, who), {}, false);
  return (account as Account).user.id;
}

/** As `oneAccountNamed`, but an email address names no account that has it on the word of an untrusted provider. */
export async function granteeNamed(accountContext: AccountContext, who: string): Promise<string> {
  const account = unambiguous(accountContext, await accountsNamed(accountContext, who), {}, false)[0] as Account;
  const { id, invited } = account.user;
  const email = parseEmail(who);
  const isInvitee = invited === 1 && account.user.email === email;
  const provider = email && !isInvitee && untrustedProviderOf(accountContext.compiled.policy, account, email);
  if (!provider) return id;
  throw new Error(
    `That account signed in through "${provider}", which is not trusted for ${email}, so nothing was granted.\n` +
      `If it is the person you mean, name it by its id, ${id}.`,
  );
}

/** Turns a refusal into the command's failure. */
export function unlessRefused<T>(result: T | Refused): T {
  if (!isRefused(result)) return result;
  const { description, fix } = REASONS[result.refused];
  throw new Error(result.detail ?? `${description} ${fix} (${result.refused})`);
}
