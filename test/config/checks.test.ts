import { expect, test } from "vitest";
import { SECRET } from "../support/foyer.ts";
import { BASE, loadYaml, refusalOf } from "./written.ts";

const IDP = "providers: [{ id: idp, type: oidc, issuer: 'https://id.example.com', clientId: a, clientSecret: b }]\n";
const at = (url) => `publicUrl: ${url}\nsecret: ${SECRET}\n`;
const dev = (keys = "") => `allow: { domains: [example.com] }\nproviders: [{ id: dev, type: dev, ${keys} }]\n`;
const LOCAL = at("http://localhost:4180");
const SAME_ORIGIN = "apps: [{ name: a, rules: [{ path: /**, access: same-origin }] }]";

test.each([
  [at("http://wiki.example.com"), "publicUrl: is plain http"],
  [`${BASE}apps: [{ name: a, url: 'http://a.example.com' }]`, "apps[0].url: is plain http"],
  [`${BASE}allowInsecureHttp: true\napps: [{ name: a, url: 'http://wiki.example.com' }]`, "another scheme"],
  [`${BASE}apps: [{ name: a }, { name: b }]`, "apps[1].url: is the same as in an earlier entry"],
  [`${BASE}apps: [{ name: a }, { name: a, url: 'https://b.example.com' }]`, "apps[1].name: is the same"],
  [`${BASE}apps: [{ name: a, upstream: 'https://wiki.example.com' }]`, "upstream: is Foyer itself"],
  [`${BASE}apps: [{ name: a, signIn: [google] }]`, '"google" is not a sign-in method'],
  [`${BASE}apps: [{ name: a, rules: [{ path: /a, roles: [constructor] }] }]`, '"constructor" is not a role'],
  [`${BASE}apps: [{ name: a, rules: [{ path: /a, access: public, groups: [x] }] }]`, "would have no effect"],
  [`${BASE}apps: [{ name: a, rules: [{ path: /admin* }] }]`, "is not a path pattern"],
  [`${BASE}${IDP}allow: { anyone: true }\n${SAME_ORIGIN}`, "same-origin would let anyone around"],
  [`${BASE}${IDP}`, "allow: is required with a provider"],
  [`${BASE}${IDP}allow: { anyone: false, emails: [] }`, "allow: is required with a provider"],
  [`${BASE}${IDP}allow: { from: { ipd: { anyone: true } } }`, "allow.from.ipd: is not a provider's id"],
  [`${BASE}roles: { a: { from: { ipd: { anyone: true } } } }`, "roles.a.from.ipd: is not a provider's id"],
  [`${BASE}allow: { emailsColumn: Email }`, "needs allow.emailsFile"],
  [`${BASE}apiKeys: [{ name: a, key: ${SECRET}, roles: [x] }]`, 'apiKeys[0].roles: "x" is not a role'],
  [`${BASE}apiKeys: [{ name: a, key: ${SECRET}, apps: [x] }]`, '"x" is not the name of an app'],
  [`${BASE}apiKeys: [{ name: a, key: k${SECRET} }, { name: b, key: k${SECRET} }]`, "apiKeys[1].key: is the same"],
  [`${at("https://localhost")}${dev()}`, "refuses https"],
  [`${LOCAL}${dev()}apps: [{ name: a, url: 'https://a.localhost' }]`, "refuses https"],
  [`${at("http://wiki.example.com")}allowInsecureHttp: true\n${dev()}`, "refuses a site away from loopback"],
  [`${LOCAL}listen: 0.0.0.0:4180\n${dev()}`, "refuses a listener away from loopback"],
  [`${LOCAL}listen: "[::]:4180"\n${dev()}`, "refuses a listener away from loopback"],
])("keys that do not fit together are refused: %#, %j", (yaml, message) => {
  expect(refusalOf(yaml)).toContain(message);
});

test("the dev provider runs in Kubernetes only with its override", () => {
  const env = { KUBERNETES_SERVICE_HOST: "kubernetes.example.com" };
  expect(refusalOf(LOCAL + dev(), { env })).toContain("allowKubernetes: true");
  expect(loadYaml(LOCAL + dev("allowKubernetes: true"), { env }).config.providers).toHaveLength(1);
  expect(loadYaml(BASE + dev("enabled: false"), { env }).config.providers).toHaveLength(1);
});

test.each([
  [`${BASE}${IDP}allow: { anyone: true }`, "foyer.yaml:4: allow.anyone: admits everyone"],
  [`${at("http://wiki.example.com")}allowInsecureHttp: true`, "anyone on the network can copy a session"],
  [Buffer.from(`${BASE}brand: { name: Café }`, "latin1"), "was read as Windows-1252"],
  [BASE + SAME_ORIGIN, "any script can send that header"],
])("a risky setting loads with a warning: %#", (yaml, warning) => {
  expect(loadYaml(yaml).warnings).toContainEqual(expect.stringContaining(warning));
});
