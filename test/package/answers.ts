// Sends a fixed list of requests to a gateway, and notes the status, error code, headers and fields of each answer.
import { HASH } from "../factors/setup.ts";
import { startFoyer } from "../support/foyer.ts";
import { startIdp } from "../support/idp.ts";
import { bearer, KEY, makeToken, WIKI } from "../tokens/support.ts";

const ROOT = "root@example.com";
const LISTED = "http://viewer.localhost:8080";
const FRAMING = ["connection", "content-length", "date", "keep-alive", "transfer-encoding"];

async function start() {
  const { provider } = await startIdp();
  const rules = [
    { path: "/open", access: "public" },
    { path: "/ticket", ticket: "accept" },
    { path: "/closed", access: "deny" },
  ];
  const settings = ({ port, upstream }) => ({
    publicUrl: `http://localhost:${port}`,
    trustedProxies: ["127.0.0.1"],
    providers: [{ ...provider, id: "idp", type: "oidc" }],
    brand: { logo: "logo.svg" },
    allow: { domains: ["example.com"], invited: true },
    passkeys: true,
    passwords: { users: [{ username: "ada", hash: HASH }] },
    roles: { admin: { emails: [ROOT], permissions: ["foyer:admin"] } },
    apiKeys: [{ name: "ci", key: KEY }],
    apps: [
      { name: "app", upstream, cors: [LISTED], rules },
      { name: "wiki", url: WIKI, upstream, headers: "oauth2-proxy" },
    ],
  });
  return startFoyer(settings, { files: { "logo.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>' } });
}

function fieldsOf(value, prefix = "") {
  if (typeof value !== "object" || value === null) return [];
  if (Array.isArray(value)) return fieldsOf(value[0], prefix);
  return Object.entries(value).flatMap(([key, inner]) => [prefix + key, ...fieldsOf(inner, `${prefix}${key}.`)]);
}

/** The app answers with what it was sent, so the headers that it got are among the fields. */
function summaryOf({ status, headers, json }) {
  const names = Object.keys(headers).filter((name) => !FRAMING.includes(name));
  const outcome = json?.error ? `${status} ${json.error}` : `${status}`;
  return { outcome, headers: names.sort().join(" "), fields: fieldsOf(json).sort().join(" ") };
}

/** `routes` are such as `GET /me`. Each is asked with no credential, and from a new session of an admin. */
export async function answersTo(routes) {
  const foyer = await start();
  const { url } = foyer;
  const signIn = () => foyer.signIn(ROOT, { name: "Root", groups: ["ops"] });
  const answers = {};
  const note = async (name, answer) => {
    answers[name] = summaryOf(await answer);
  };

  const root = await signIn();
  const { token } = await makeToken(root);
  const ticket = () => root.send("POST", "/_foyer/api/tickets", { path: "/ticket" });
  const credentials = {
    "no credential": {},
    "a session": { cookie: root.cookieHeader() },
    "a bearer token": bearer(token),
    "an API key": { "x-api-key": KEY },
  };
  for (const [who, credential] of Object.entries(credentials)) {
    const get = (target, more) => foyer.agent().get(target, { ...credential, ...more });
    for (const path of ["/", "/open", "/closed"]) await note(`the app's ${path} with ${who}`, get(path));
    await note(`the app from a listed origin with ${who}`, get("/", { origin: LISTED }));
    await note(`the app with oauth2-proxy's headers with ${who}`, get(`${WIKI}/`));
    await note(`the token check with ${who}`, get("/_foyer/api/token"));
    const check = { "sec-foyer-check": "full", origin: LISTED };
    const forwarded = { "x-forwarded-proto": "http", "x-forwarded-host": new URL(url).host, "x-forwarded-uri": "/" };
    const checks = {
      nginx: { "x-original-url": `${url}/`, "x-original-method": "GET" },
      caddy: { ...forwarded, "x-forwarded-method": "GET" },
      traefik: { ...forwarded, "x-forwarded-method": "GET" },
      "envoy/": {},
    };
    for (const [proxy, headers] of Object.entries(checks)) {
      await note(`/check/${proxy} with ${who}`, get(`/_foyer/check/${proxy}`, { ...check, ...headers }));
    }
  }
  await note("a new token", root.send("POST", "/_foyer/api/tokens", { name: "script" }));
  await note("a new ticket", ticket());
  await note("a ticket in its header", foyer.agent().get("/ticket", { "foyer-ticket": (await ticket()).json.ticket }));
  await note("a ticket in the query", foyer.agent().get(`/ticket?ticket=${(await ticket()).json.ticket}`));

  for (const route of routes) {
    const [method, pattern] = route.split(" ");
    const path = `/_foyer${pattern.replace(":provider", "idp").replace(":id", "unknown")}`;
    const json = method === "GET" ? undefined : {};
    await note(route, foyer.agent().request(path, { method, json, headers: { origin: url } }));
    await note(`${route} as an admin`, (await signIn()).send(method, path, json));
  }
  return answers;
}
