// Compiles the entries of `allow` or of a role into a function that says whether a person matches them.
import { domainOf } from "../config/email.ts";
import type { Allowlist, Entries } from "../config/schema/access.ts";

/** What allow and role entries are compared with. */
export interface Candidate {
  provider: string | undefined;
  email: string | undefined;
  /** The provider is not trusted for the email address, so it matches only the entries that name this provider. */
  hasUntrustedEmail: boolean;
  groups: readonly string[];
  /** Set where the provider says which organisation manages an account: its domain, or null for none. */
  hostedDomain: string | null | undefined;
}

export type Matcher = (candidate: Candidate) => boolean;

/** `organisations` are managing domains that count besides the allowlist's own domains. */
export function compileAllowlist(allowlist: Allowlist, organisations: readonly string[]): Matcher {
  const general = compileEntries(allowlist, organisations);
  const byProvider = new Map(
    Object.entries(allowlist.from).map(([id, own]) => [id, compileEntries(own, organisations)]),
  );
  return (candidate) =>
    general(candidate.hasUntrustedEmail ? { ...candidate, email: undefined } : candidate) ||
    (byProvider.get(candidate.provider ?? "")?.(candidate) ?? false);
}

function compileEntries(entries: Entries, organisations: readonly string[]): Matcher {
  const { emails } = entries;
  const groups = new Set(entries.groups);
  const domains = new Set(entries.domains);
  const managingDomains = new Set([...entries.domains, ...organisations]);
  return ({ email, groups: candidateGroups, hostedDomain }) => {
    if (entries.anyone || candidateGroups.some((group) => groups.has(group))) return true;
    if (email === undefined) return false;
    // Anyone can register a consumer Google account under a company's email address, and keep it after they leave.
    const isManaged = hostedDomain === undefined || (hostedDomain !== null && managingDomains.has(hostedDomain));
    return emails.has(email) || (domains.has(domainOf(email)) && isManaged);
  };
}
