// Says why an account may not belong to the owner of its email address, before anything is given by that email address.
import type { Config } from "../config/config.ts";
import { domainOf } from "../config/email.ts";
import type { Policy } from "../policy/policy.ts";
import { trustIn } from "../policy/provider-trust.ts";
import type { Account } from "./account.ts";
import { personOf } from "./load-person.ts";

/** Why the account must not become an invited one, whose passkeys hold its email address and the roles of that. */
export function doubtAboutEmail(
  { config, policy }: { config: Config; policy: Policy },
  account: Account,
  email: string,
): string | undefined {
  const untrusted = untrustedProviderOf(policy, account, email);
  if (untrusted) {
    return `This account signed in through "${untrusted}", which is not trusted for ${email}, so it may be someone else's. Add the email address to that provider under allow.from, or erase the account and invite the person afresh.`;
  }
  const domain = domainOf(email);
  if (!listsDomain(config, domain) || !mayBePersonal(config, account)) return undefined;
  return `Nothing shows that this is an account that an organisation manages, so its holder may have lost ${email}, and their passkeys would hold what the configuration gives to ${domain}. If you know that it is theirs, run: foyer users invite ${account.user.id} --adopt`;
}

/** A provider that the account has come through, and that is not trusted for the email address. */
export function untrustedProviderOf(policy: Policy, account: Account, email: string): string | undefined {
  return [...account.identities, ...account.otherClaims].find(
    ({ provider }) => provider !== "password" && !policy.isTrustedFor(provider, email),
  )?.provider;
}

function listsDomain({ allow, roles }: Config, domain: string): boolean {
  return [allow, ...Object.values(roles)]
    .flatMap((allowlist) => [allowlist, ...Object.values(allowlist.from)])
    .some(({ domains }) => domains.includes(domain));
}

/** An identity that no longer counts, as when `hostedDomains` shuts it out, may be a personal one too. */
function mayBePersonal(config: Config, { user, identities }: Account): boolean {
  return identities.some((row) => {
    const { identity } = personOf(user, row);
    if (!identity || identity.provider === "password" || identity.traits.hostedDomain !== undefined) return false;
    return trustIn(config, identity)?.needsHostedDomain ?? true;
  });
}
