import { example, foyer, freePort, run } from "../launch.js";

const PASSWORD = "only-for-this-example";

const api = await example(import.meta.url, {
  accounts: ["reviewer@example.org", "stranger@example.com"],
  modes: ["oidc", "passwords", "keys"],
});
const redisPort = await freePort();
if (!process.env.REDIS_URL) {
  run("redis-server", ["--bind", "127.0.0.1", "--port", redisPort, "--save", "", "--logfile", "/dev/null"]);
}
api.set({
  FOYER_SECRET: api.secret("secret"),
  API_KEY: api.secret("api-key"),
  REDIS_URL: process.env.REDIS_URL || `redis://127.0.0.1:${redisPort}`,
  ENTRA_SIGN_IN: process.env.ENTRA_SIGN_IN ?? false,
  PARTNER_ISSUER: api.provider.issuer,
  PARTNER_CLIENT_ID: api.provider.clientId,
  PARTNER_CLIENT_SECRET: api.provider.clientSecret,
});
if (api.mode !== "oidc") api.set({ FOYER_CONFIG: api.pathOf(`foyer.${api.mode}.yaml`) });
// Kept, since a new hash would end the user's sessions.
if (api.mode === "passwords") api.set({ REVIEWER_HASH: api.secret("hash", () => foyer(["hash-password"], PASSWORD)) });
await api.runApp();

const signIn = { oidc: " and sign in as reviewer@example.org", passwords: ` and sign in as reviewer with ${PASSWORD}` };
api.announce(
  `Open ${api.url}${signIn[api.mode] ?? ""}`,
  `With a key: curl -H "X-API-Key: ${process.env.API_KEY}" ${api.url}/api/jobs`,
);
