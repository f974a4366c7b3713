// Serves `oidc-provider`, set up to do what Foyer does for an app: node oidc-provider.js PORT CLIENT
import { generateKeyPairSync } from "node:crypto";
import { createServer } from "node:http";
import Provider from "oidc-provider";
import MemoryAdapter from "oidc-provider/lib/adapters/memory_adapter.js";
import LRU from "oidc-provider/lib/helpers/lru.js";

const [port, client] = process.argv.slice(2);
const { id, secret, redirectUri, scope } = JSON.parse(client);
// Its memory store keeps 1,000 entries by default, and would forget sessions that are in use.
const memory = new LRU({ maxSize: 1_000_000 });
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });

const provider = new Provider(`http://127.0.0.1:${port}`, {
  adapter: (model) => new MemoryAdapter(model, memory),
  clients: [
    {
      client_id: id,
      client_secret: secret,
      redirect_uris: [redirectUri],
      grant_types: ["authorization_code", "refresh_token"],
    },
  ],
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  cookies: { keys: ["a-key-for-the-benchmark"] },
  claims: { email: ["email", "email_verified"], profile: ["name", "groups", "roles"] },
  conformIdTokenClaims: false,
  features: { devInteractions: { enabled: false } },
  pkce: { required: () => true },
  issueRefreshToken: () => true,
  rotateRefreshToken: true,
  ttl: { AccessToken: 3600, Grant: 3600, IdToken: 3600, Interaction: 3600, RefreshToken: 3600, Session: 3600 },
  findAccount: (_, sub) => ({
    accountId: sub,
    claims: () => ({ sub, email: sub, email_verified: true, name: "Person", groups: ["everyone"], roles: ["staff"] }),
  }),
});

/** Signs in whoever `login_hint` names, with their consent, so that later requests need no interaction. */
async function finishInteraction(request, response) {
  const accountId = (await provider.interactionDetails(request, response)).params.login_hint;
  const grant = new provider.Grant({ accountId, clientId: id });
  grant.addOIDCScope(scope);
  await provider.interactionFinished(request, response, {
    login: { accountId },
    consent: { grantId: await grant.save() },
  });
}

const serve = provider.callback();
createServer((request, response) =>
  (request.url.startsWith("/interaction/") ? finishInteraction : serve)(request, response),
).listen(port, "127.0.0.1");
