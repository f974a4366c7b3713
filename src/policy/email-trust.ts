// Says which email addresses `allow.from` lets each provider speak for.
import { domainOf } from "../config/email.ts";
import type { Allowlist, Entries } from "../config/schema/access.ts";

export type EmailTrust = (provider: string, email: string) => boolean;

/**
 * A provider is trusted for the email addresses that the general entries or its own name. One that `from` leaves out, or
 * gives only groups or `anyone`, is also trusted for every other, except those that `from` gives to another provider.
 */
export function compileEmailTrust(allow: Allowlist): EmailTrust {
  const limited = new Map(Object.entries(allow.from).filter(([, entries]) => isLimited(entries)));
  if (limited.size === 0) return () => true;
  return (provider, email) => {
    if (names(allow, email)) return true;
    const own = limited.get(provider);
    return own ? names(own, email) : ![...limited.values()].some((entries) => names(entries, email));
  };
}

/** Whether `from` gives an email address to another provider, and not to this one. */
export function compileForeignEmails(allow: Allowlist, isTrustedFor: EmailTrust): EmailTrust {
  const given = Object.values(allow.from);
  return (provider, email) => !isTrustedFor(provider, email) && given.some((entries) => names(entries, email));
}

/** Entries that admit nobody are a limit too, or removing a provider's last email address would trust it for all. */
function isLimited({ emails, domains, groups, anyone }: Entries): boolean {
  return emails.length + domains.length > 0 || (groups.length === 0 && !anyone);
}

function names({ emails, domains }: Entries, email: string): boolean {
  return domains.includes(domainOf(email)) || emails.has(email);
}
