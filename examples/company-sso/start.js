import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { example, foyer, freePort, listen, serveApp } from "../launch.js";
import { createAccess } from "./access.js";
import { apps } from "./app.js";
import { createDirectory, serviceAccountKey } from "./directory.js";
import { startMailServer } from "./mail.js";
import { createTool } from "./tool.js";

const SURFACES = ["console", "helpdesk", "vault", "docs", "admin"];
const CUSTOMER = "customer@example.org";

const accounts = [
  { email: "superadmin@example.com", subject: "1001" },
  { email: "ops@example.com", subject: "1002" },
  { email: "developer@example.com", subject: "1003" },
  { email: "auditor@example.com", subject: "1004" },
  { email: "renamed@example.com", subject: "1004", name: "The auditor, after a change of email address" },
  { email: "oncall@example.com", subject: "1005", name: "In ops, and waiting for an invitation" },
  { email: "stranger@example.com", subject: "1006", name: "In ops, and never invited" },
  { email: "lookalike@example.com", subject: "1007", name: "Another organisation's", hostedDomain: "example.org" },
  { email: "personal@example.com", subject: "1008", name: "A personal account", hostedDomain: false },
];
const invited = [...accounts.slice(0, 4).map(({ email }) => email), CUSTOMER];

const sso = await example(import.meta.url, { accounts });
const urlOf = (name) => `http://${name}.localhost:${sso.port}`;
const issuer = `http://127.0.0.1:${sso.port}`;
const foyerPort = await freePort();
const audiences = new Map();
const directory = await serveApp(createDirectory(sso.pathOf("groups.yaml"), accounts));

sso.secret("secret");
writeFileSync(sso.pathOf("data/service-account.json"), serviceAccountKey(directory), { mode: 0o600 });
sso.set({ DIRECTORY_URL: directory, SMTP_URL: await startMailServer() });
sso.set({ ...sso.google, PUBLIC_URL: urlOf("login"), PORT: foyerPort, ACCESS_ISSUER: issuer });
sso.set({ SHOP_URL: urlOf("shop"), DOCS_FOLDER: fileURLToPath(new URL("docs", import.meta.url)) });
for (const [name, app] of Object.entries(apps)) sso.set({ [`${name.toUpperCase()}_UPSTREAM`]: await serveApp(app) });
for (const title of ["Helpdesk", "Vault"]) {
  const [name, prefix] = [title.toLowerCase(), title.toUpperCase()];
  const client = { issuer: `${urlOf("login")}/_foyer`, clientId: name, clientSecret: sso.secret(`${name}-secret`) };
  const upstream = await serveApp(createTool(title, { ...client, url: urlOf(name) }));
  sso.set({
    [`${prefix}_UPSTREAM`]: upstream,
    [`${prefix}_CALLBACK`]: `${urlOf(name)}/callback`,
    [`${prefix}_LOGOUT`]: `${upstream}/backchannel-logout`,
  });
}
for (const name of SURFACES) {
  sso.set({ [`${name.toUpperCase()}_URL`]: urlOf(name), [`${name.toUpperCase()}_AUD`]: `${name}-audience` });
  audiences.set(new URL(urlOf(name)).host, `${name}-audience`);
}
const emails = [...accounts.map(({ email }) => email), CUSTOMER];
await listen(createAccess({ issuer, audiences, foyerPort, emails }), sso.port);

await sso.runGateway();
const invitations = invited.map((email) => {
  const { link } = JSON.parse(foyer(["users", "invite", email, "--no-mail", "--json"]));
  return `  ${email}  ${link}`;
});
sso.announce(
  "Make a passkey from an invitation:",
  ...invitations,
  `Operators then continue with Google once, which binds their account and brings their groups: ${urlOf("admin")}`,
  "Open a site:",
  ...[...SURFACES, "shop"].map((name) => `  ${urlOf(name)}`),
);
