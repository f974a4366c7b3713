// Turns the answers of `foyer init` into the files that it will write.
import { isIP } from "node:net";
import { dirname, relative, resolve } from "node:path";
import { Document, isMap, isScalar, visit } from "yaml";
import { ADMIN_PERMISSION } from "../../accounts/last-admin.ts";
import { parseDomain, parseEmail } from "../../config/email.ts";
import { parseGoogleClient } from "../../config/google-credentials.ts";
import { MEGABYTE, readText } from "../../config/text-file.ts";
import { randomToken } from "../../crypto/random.ts";
import { isLoopback } from "../../http/ip-address.ts";
import { schemaReferenceFor } from "../package-files.ts";
import type { Answers } from "./answers.ts";

/** What `foyer init` is going to write. */
export interface Plan {
  yaml: string;
  /** By path, relative to the configuration. */
  secrets: Record<string, string>;
  /** The environment variable that the operator has yet to put the client's secret in. */
  variable: string | undefined;
}

const COMMENTS: Record<string, string> = {
  publicUrl: "Foyer's configuration. Run `foyer check` after a change; a running Foyer reloads it by itself.",
  trustedProxies: "The proxy in front of Foyer. Only this proxy may report a visitor's IP address.",
  brand: "What Foyer's pages call this site. Add `logo: logo.svg` for a logo.",
  secret: "Replacing the secret signs everyone out.",
  tokens: "People's API tokens: their longest life, and how long they work after their owner last signed in.",
  providers: "How people sign in.",
  allow: "Who may enter: one match is enough. `invited` admits the people whom an admin invites.",
  passkeys: "With `invited`, guests who have no account at your provider sign in with a passkey, and nobody else does.",
  accessRequests: "People who are refused may ask for access, and an admin answers in the console.",
  roles: "The permission foyer:admin opens the console. To add an admin, list them here and under `allow`.",
  apps: "Every path needs a sign-in, unless a rule says otherwise.",
};

/** Each hint works once the `# ` before its keys is removed. The first continues the last app. */
const HINTS = {
  rules: `#     rules:
#       - { path: /docs/**, access: public }`,
  accessRequests: `## Let people who are refused ask for access.
# accessRequests: true`,
  smtp: `## Send invitations by email.
# smtp: { url: { env: SMTP_URL }, from: foyer@example.com }`,
  session: `## Sign people out sooner.
# session: { idle: 8h, maxAge: 7d }`,
};

export function plan(answers: Answers, file: string): Plan {
  const { publicUrl = "", upstream, provider: type = "google", credentials, issuer, clientId, clientSecret } = answers;
  const secrets: Plan["secrets"] = { "secrets/foyer": `${randomToken()}\n` };
  const kept = (name: string, content: string): { file: string } => {
    secrets[`secrets/${name}`] = content;
    return { file: `secrets/${name}` };
  };
  const variable = clientId && !clientSecret ? `${type.toUpperCase()}_CLIENT_SECRET` : undefined;
  const client = credentials
    ? { credentials: kept("google.json", readCredentials(credentials).text) }
    : { clientId, clientSecret: clientSecret ? kept(type, `${clientSecret}\n`) : variable && { env: variable } };

  const { protocol, hostname, port } = new URL(publicUrl);
  const isDirect = protocol === "http:" && isLoopback(hostname);
  const admins = (answers.admin ?? []).map(parseEmail);
  const entries = answers.allow ?? [];
  const some = <T>(items: T[]): T[] | undefined => (items.length > 0 ? [...new Set(items)] : undefined);
  const openIdApps = (answers.oidcApp ?? []).map(({ name, redirectUri }) => ({
    name,
    url: new URL(redirectUri).origin,
    oidc: { clientSecret: kept(secretNameOf(name), `${randomToken()}\n`), redirectUris: [redirectUri] },
  }));
  const config = {
    publicUrl,
    listen: answers.listen ?? (isDirect && upstream ? `127.0.0.1:${port || 80}` : "127.0.0.1:4180"),
    trustedProxies: isDirect && upstream ? undefined : ["127.0.0.1/32"],
    brand: answers.name && { name: answers.name },
    secret: { file: "secrets/foyer" },
    tokens: { maxAge: "90d", reverify: "30d" },
    providers: [{ id: type, type, issuer, ...client }],
    allow: {
      domains: some(entries.filter((entry) => !parseEmail(entry)).map(parseDomain)),
      // A role admits nobody by itself.
      emails: some([...entries.flatMap((entry) => parseEmail(entry) ?? []), ...admins]),
      emailsFile: answers.emailsFile && relative(dirname(resolve(file)), resolve(answers.emailsFile)),
      invited: true,
    },
    // Browsers make passkeys for host names only.
    passkeys: isIP(hostname.replace(/^\[|\]$/g, "")) ? false : "invited",
    accessRequests: answers.accessRequests || undefined,
    roles: admins.length > 0 ? { admin: { emails: admins, permissions: [ADMIN_PERMISSION] } } : undefined,
    apps: [...openIdApps, { name: "app", label: answers.name, upstream }],
  };
  const hints = Object.entries(HINTS).flatMap(([key, hint]) => (key === "accessRequests" && answers[key] ? [] : hint));
  const schema = `# yaml-language-server: $schema=${schemaReferenceFor(file)}\n`;
  return { yaml: `${schema}${commented(config)}${hints.join("\n\n")}\n`, secrets, variable };
}

/** The file under `secrets/` that holds an OpenID app's client secret. */
export function secretNameOf(app: string): string {
  return `${app}-client-secret`;
}

export function ownUrlOf({ publicUrl = "" }: Answers, path = ""): string {
  return `${new URL(publicUrl).origin}/_foyer${path}`;
}

export function callbackOf(answers: Answers): string {
  return ownUrlOf(answers, `/callback/${answers.provider ?? "google"}`);
}

export function readCredentials(path: string): { text: string; redirectUris: readonly string[] } {
  const text = readText(path, MEGABYTE);
  const client = parseGoogleClient(text);
  if ("problem" in client) throw new Error(`${path} ${client.problem}`);
  return { text, redirectUris: client.redirectUris };
}

function commented(config: object): string {
  const document = new Document(config, { aliasDuplicateObjects: false });
  visit(document, {
    Seq(_, node) {
      node.flow = node.items.every(isScalar);
    },
    Map(_, node) {
      node.flow = node.has("file") || node.has("env") || node.has("reverify");
    },
  });
  for (const [at, { key }] of (isMap(document.contents) ? document.contents.items : []).entries()) {
    const comment = isScalar(key) && COMMENTS[String(key.value)];
    if (comment) Object.assign(key, { commentBefore: ` ${comment}`, spaceBefore: at > 0 });
  }
  return document.toString({ lineWidth: 120 });
}
