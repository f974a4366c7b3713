// Says which email addresses `allow.from` lets each provider speak for.
import { domainOf } from "../config/email.ts";
import type { Allowlist, Entries } from "../config/schema/access.ts";

export type EmailTrust = (provider: string, email: string) => boolean;

/**
 * A provider is trusted for the email addresses that the general entries or its own name. One that `from` leaves out, or
 * gives only groups or `anyone`, is also trusted for every other, except those that `from` gives to another provider.
 */
export function compileEmailTrust(allow: Allowlist): EmailTrust {
  const limited = Object.entries(allow.from).filter(([, entries]) => isLimited(entries));
  if (limited.length === 0) return () => true;
  const general = compileNames(allow);
  const byProvider = new Map(limited.map(([id, entries]) => [id, compileNames(entries)]));
  return (provider, email) =>
    general(email) || (byProvider.get(provider)?.(email) ?? ![...byProvider.values()].some((names) => names(email)));
}

/** Whether `from` gives an email address to another provider, and not to this one. */
export function compileForeignEmails(allow: Allowlist, isTrustedFor: EmailTrust): EmailTrust {
  const named = Object.values(allow.from).map(compileNames);
  return (provider, email) => !isTrustedFor(provider, email) && named.some((names) => names(email));
}

/** Entries that admit nobody are a limit too, or removing a provider's last email address would trust it for all. */
function isLimited({ emails, domains, groups, anyone }: Entries): boolean {
  return emails.length + domains.length > 0 || (groups.length === 0 && !anyone);
}

function compileNames({ emails, domains }: Entries): (email: string) => boolean {
  return (email) => domains.includes(domainOf(email)) || emails.has(email);
}
