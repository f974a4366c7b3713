import { createFoyer } from "foyer-auth";
import { example, freePort, listen, serveApp } from "../launch.js";
import { createAccess } from "./access.js";
import { apps } from "./app.js";

const people = [
  ...["superadmin", "ops", "developer", "auditor"].map((group) => ({ email: `${group}@example.com`, groups: [group] })),
  { email: "customer@example.org" },
];
const accounts = [
  "superadmin@example.com",
  "ops@example.com",
  "developer@example.com",
  { email: "auditor@example.com", subject: "1001" },
  { email: "renamed@example.com", subject: "1001", name: "The auditor, after a change of address" },
  { email: "stranger@example.com", name: "A colleague whom nobody invited" },
  { email: "lookalike@example.com", name: "Managed by another organisation", hostedDomain: "example.org" },
];

const sso = await example(import.meta.url, { accounts });
const urlOf = (name) => `http://${name}.localhost:${sso.port}`;
const issuer = `http://127.0.0.1:${sso.port}`;
const foyerPort = await freePort();
const audiences = new Map();

sso.secret("secret");
sso.set({ ...sso.google, PUBLIC_URL: urlOf("login"), PORT: foyerPort, ACCESS_ISSUER: issuer });
for (const [name, app] of Object.entries(apps)) {
  const prefix = name.toUpperCase();
  sso.set({ [`${prefix}_URL`]: urlOf(name), [`${prefix}_UPSTREAM`]: await serveApp(app) });
  if (name === "shop") continue;
  sso.set({ [`${prefix}_AUD`]: `${name}-audience` });
  audiences.set(new URL(urlOf(name)).host, `${name}-audience`);
}
const emails = [...accounts.map((account) => account.email ?? account), "customer@example.org"];
await listen(createAccess({ issuer, audiences, foyerPort, emails }), sso.port);

// What an operator does with `foyer users invite`.
const foyer = await createFoyer(process.env.FOYER_CONFIG);
const invitations = [];
for (const person of people) invitations.push(`  ${person.email}  ${(await foyer.invite(person)).link}`);
await foyer.close();

await sso.runGateway();
sso.announce(
  "Make a passkey from an invitation:",
  ...invitations,
  "Open a site:",
  ...Object.keys(apps).map((name) => `  ${urlOf(name)}`),
);
