import { type Config, namedGroups } from "../../config/config.ts";
import type { EnabledProvider } from "../../config/schema/providers.ts";
import { issuersOf } from "../../policy/provider-trust.ts";
import { ProviderFault } from "../oauth/fault.ts";
import { addressOf, groupsOf, isTrue, nameOf } from "../oauth/profile.ts";
import type { Network, Provider } from "../provider.ts";
import { claimAt, filledIn, hasGroupOverage } from "./claims.ts";
import { Issuer } from "./issuer.ts";
import { type Dialect, openIdProvider } from "./openid.ts";

/** Any OpenID provider. What differs between them is said in the configuration. */
export function genericProvider(own: EnabledProvider<"oidc">, config: Config, network: Network): Provider {
  const { id, type, label = id, prompt, groupsClaim, signOutUrl } = own;
  const issuer = new Issuer(own, network);
  const [keptUnder = ""] = issuersOf(own);
  const usesGroups = namedGroups(config).size > 0;
  const dialect: Dialect = {
    id,
    type,
    label,
    issuer,
    prompt,
    signOut: own.signOut && !signOutUrl,
    // Asking for a scope that the provider does not know fails the sign-in at some.
    scopes: (server) =>
      own.scopes ?? (usesGroups && [server.scopes_supported].flat().includes("groups") ? ["groups"] : []),
    async identify({ claims: token, userinfo }) {
      const isThin = ["email", "email_verified", "name", ...groupsClaim].some(
        (path) => claimAt(token, path) === undefined,
      );
      const more = isThin ? await userinfo() : {};
      const claims = filledIn(token, more);
      const groups = groupsOf(...groupsClaim.map((path) => claimAt(token, path) ?? claimAt(more, path)));
      if (groupsClaim.includes("groups") && claims.groups === undefined && hasGroupOverage(token)) {
        throw new ProviderFault("the groups did not fit in the ID token: for Entra, use type: entra");
      }
      const address = addressOf(claims.email, isTrue(claims.email_verified), own.trustEmail);
      const name = nameOf(claims.name, claims.preferred_username);
      return {
        issuer: keptUnder,
        subject: token.sub,
        ...address,
        ownsEmail: address.email !== undefined,
        name,
        groups,
      };
    },
  };
  return {
    ...openIdProvider(dialect, network),
    ...(signOutUrl && {
      signOutUrl: async (returnTo) => new URL(signOutUrl.replaceAll("{returnTo}", encodeURIComponent(returnTo))),
    }),
    readLogout: async (token) => ({ ...(await issuer.verifyLogoutToken(token)), issuer: keptUnder }),
  };
}
