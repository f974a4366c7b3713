import { example } from "../launch.js";

const wiki = await example(import.meta.url, {
  accounts: ["owner@example.com", "writer@example.org", "stranger@example.com"],
  modes: ["mock", "dev"],
});
const { issuer, clientId, clientSecret } = wiki.provider;
wiki.secret("secret");
wiki.secret("google-client-secret", () => clientSecret);
wiki.set({
  GOOGLE_ISSUER: issuer,
  GOOGLE_CLIENT_ID: clientId,
  GOOGLE_SIGN_IN: wiki.mode === "mock",
  DEV_SIGN_IN: wiki.mode === "dev",
});
await wiki.runApp();
wiki.announce(`Open ${wiki.url} and sign in as owner@example.com or writer@example.org.`);
