import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import * as z from "zod";
import { Duration } from "../../src/config/duration.ts";
import { jsonSchema } from "../../src/config/json-schema.ts";
import { loadConfig } from "../../src/config/load.ts";
import { SECRET } from "../support/foyer.ts";
import { BASE, loadYaml, refusalOf } from "./written.ts";

const rule = (keys) => `${BASE}roles: { admin: {} }\napps:\n  - name: wiki\n    rules:\n      - { path: /a, ${keys} }`;
const google = (keys) => `${BASE}allow: { domains: [example.com] }\nproviders:\n  - { id: g, type: google, ${keys} }`;

describe("a mistake is named with its line, its key and its fix", () => {
  test.each([
    ["", "foyer.yaml: publicUrl: is required: add it"],
    ["- a", "the configuration must be a set of keys and values"],
    [`${BASE}alow: {}`, 'foyer.yaml:3: alow: is not a known key; did you mean "allow"?'],
    [rule("role: [admin]"), 'foyer.yaml:7: apps[0].rules[0].role: is not a known key; did you mean "roles"?'],
    [rule("access: open"), "foyer.yaml:7: apps[0].rules[0].access: must be one of public, signed-in, deny"],
    [`${BASE}session:\n  idle: 30`, 'foyer.yaml:4: session.idle: "30" is not a duration: write 90s'],
    [`${BASE}apps: [{ name: a, headers: { usr: X-User } }]`, 'headers.usr: is not a known key; did you mean "user"?'],
    [`${BASE}providers: [{ id: a, type: { env: TYPE } }]`, "providers[0].type: needs the environment variable TYPE"],
    [`${BASE}session:`, "foyer.yaml:3: session: has no value"],
    [`${BASE}session:\n\tidle: 1d`, "foyer.yaml:4: is not valid YAML: indent with spaces"],
    [`${BASE}session:\n\u00a0\u00a0idle: 1d`, "foyer.yaml:4: has a no-break space"],
    [`${BASE}allow: { groups: [\u201cops\u201d] }`, "foyer.yaml:3: has curly quotes"],
    [`${BASE}allow: {}\nallow: {}`, "foyer.yaml:4: repeats the key allow"],
    [`${BASE}---\nallow: {}`, "foyer.yaml:3: is not valid YAML: a second document"],
    [`${BASE}redis: {{ url }}`, "foyer.yaml:3: has braces in place of a key"],
    [`${BASE}redis: { env: A, default: b }`, "foyer.yaml:3: redis: is not a reference"],
    [`${BASE}allow: { emailsFile: gone.csv }`, "foyer.yaml:3: allow.emailsFile: gone.csv does not exist"],
    [`${BASE}roles:\n  __proto__: { anyone: true }`, "foyer.yaml:4: roles.__proto__: cannot be a key"],
    [`${BASE}__proto__: { allowInsecureHttp: true }`, "foyer.yaml:3: __proto__: cannot be a key"],
    [`publicUrl: https://a.example.com\nsecret: $\{${"X".repeat(40)}}`, "secret[0]: is not filled in"],
  ])("%#: %j", (yaml, message) => {
    expect(refusalOf(yaml)).toContain(message);
  });

  const HIDDEN = "GOCSPX-x7Kq9mZp2LwRt5VbN8cYh3Jd";
  test.each([
    ...["*", "!", "|", "@", '"', "[", "}", "a: ", "%"].map((mark) => `${BASE}redis: ${mark}${HIDDEN}`),
    `${BASE}redis: { env: ${HIDDEN} }`,
    `${BASE}store: mysql://foyer:${HIDDEN}@db/foyer`,
    `${BASE}listen: { env: SECRET }`,
    `publicUrl: https://ada:x7Kq@example.com\nsecret: ${HIDDEN}`,
    google(`clientId: a, clientSecret:${HIDDEN}`),
    google(`clientId: a, clientSecret: b,${HIDDEN}`),
  ])("%j is refused without showing the secret", (yaml) => {
    expect(refusalOf(yaml, { env: { SECRET: HIDDEN } })).not.toContain("x7Kq");
  });

  test("whatever the text, the loader accepts it or refuses it as a configuration", () => {
    const pieces = [
      "allow:",
      "apps:",
      "- ",
      "\n",
      "  ",
      "{",
      "}",
      "[",
      "]",
      "env: A",
      "&a ",
      "*a",
      "<<: ",
      "? ",
      "~",
      ",",
    ];
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 12 }), (parts) => {
        expect(refusalOf(parts.join(""))).toContain("foyer.yaml");
      }),
    );
  });
});

describe("references", () => {
  test("a value comes from a variable, or from a file beside the configuration", () => {
    const yaml = "publicUrl: { env: URL }\nsecret: { file: s }\nallow: { domains: { env: D }, anyone: { env: A } }";
    const env = { URL: "https://wiki.example.com/", D: "@Example.com, example.org,\n", A: "False" };
    const s = `# the comment above a secret is not one\n${SECRET}\n${SECRET}2\n`;
    const { config, folder } = loadYaml(yaml, { env, files: { s } });
    expect(config.publicUrl).toBe("https://wiki.example.com");
    expect(config.allow).toMatchObject({ domains: ["example.com", "example.org"], anyone: false });
    expect(config.secret.map((secret) => secret.reveal())).toEqual([SECRET, `${SECRET}2`]);
    expect(config.store).toBe(`sqlite:${join(folder, "data/foyer.db")}`);
  });

  const LIMITS = [
    ...["roles", "groups", "permissions", "via", "methods", "stepUp", "ticket", "access"].map((key) =>
      rule(`${key}: ?`),
    ),
    ...["signIn", "mfa", "edge", "rules", "csrf"].map((key) => `${BASE}apps: [{ name: a, ${key}: ? }]`),
    ...["apps", "providers", "session", "roles"].map((key) => `${BASE}${key}: ?`),
    `${BASE}apiKeys: [{ name: ci, key: ? }]`,
    `${BASE}apiKeys: [{ name: ci, key: ${SECRET}, apps: ? }]`,
    google("clientId: a, clientSecret: b, enabled: ?"),
  ];
  test.each(["{ env: UNSET }", "{ env: EMPTY }", "{ file: gone }", "{ file: blank }", "", '""'])(
    "%j never lifts a limit",
    (value) => {
      const options = { env: { EMPTY: "" }, files: { blank: " \n" } };
      for (const yaml of LIMITS) expect(refusalOf(yaml.replace("?", value), options)).toMatch(/^foyer\.yaml:\d/);
    },
  );

  test("an unset variable is named once, and a section cannot be a reference", () => {
    expect(refusalOf("publicUrl: https://a.example.com\nsecret: { env: FOYER_SECRET }")).toBe(
      "foyer.yaml:2: secret: needs the environment variable FOYER_SECRET, which is not set: set it; `openssl rand -hex 32` makes a secret",
    );
    expect(refusalOf(`${BASE}session: { env: S }`, { env: { S: "x" } })).toBe(
      "foyer.yaml:3: session: cannot come from env or file as a whole: refer to each value in it",
    );
  });

  test("an allowlist whose last entry was deleted loads, and is empty", () => {
    expect(loadYaml(`${BASE}allow:\n  domains: example.com\n  emails:\n`).config.allow.emails).toHaveLength(0);
  });
});

describe("files as people save them", () => {
  test.each([
    ["a byte-order mark and CRLF", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["Windows-1252 and CR", (text) => Buffer.from(text.replaceAll("\n", "\r"), "latin1")],
  ])("%s", (_, save) => {
    const yaml = "publicUrl: https://wiki.example.com\nsecret: { file: s }\nbrand:\n  name: Café\n";
    const { config } = loadYaml(save(yaml), { files: { s: save(`${SECRET}\n`) } });
    expect([config.brand.name, config.secret[0].reveal()]).toEqual(["Café", SECRET]);
  });

  test.each(["123456789012345678901234", "0012", "1e5", "0x1F", "1.10"])("the id %s keeps every character", (id) => {
    const { config } = loadYaml(google(`clientId: ${id}, clientSecret: ${id}`));
    expect([config.providers[0].clientId, config.providers[0].clientSecret.reveal()]).toEqual([id, id]);
  });

  test("a duration is what it prints as, or nothing", () => {
    fc.assert(
      fc.property(fc.stringMatching(/^-?\d{0,12} ?[smhdyw]?$/), (text) => {
        const duration = Duration.parse(text);
        if (duration) expect(Duration.parse(String(duration)).ms).toBe(duration.ms);
        expect(duration?.ms ?? 1000).toBeGreaterThanOrEqual(1000);
      }),
    );
    expect(["90s", "15m", "8h", "30d"].map((text) => Duration.parse(text).ms)).toEqual([9e4, 9e5, 288e5, 2592e6]);
  });
});

describe("limits", () => {
  const laughs = Array.from({ length: 9 }, (_, at) => `a${at + 1}: &a${at + 1} [${`*a${at},`.repeat(9)}]`);
  test.each([
    ["over 1 MB", `${BASE}#${" ".repeat(1 << 20)}`, "larger than the limit of 1 MB"],
    ["aliases that multiply", `a0: &a0 [x]\n${laughs.join("\n")}`, "aliases"],
    ["an alias inside itself", `${BASE}apps: &a [${"*a,".repeat(50)}]`, "aliases"],
    ["a large value aliased often", `a: &a [${"x,".repeat(3000)}]\nb: [${"*a,".repeat(500)}]`, "aliases"],
    ["deep nesting", `${BASE}apps: ${"[".repeat(20_000)}${"]".repeat(20_000)}`, "too deep"],
    ["thousands of mistakes", `${BASE}allow: { emails: [${"x,".repeat(5000)}] }`, "and 4970 more"],
  ])("%s", (_, yaml, message) => {
    expect(refusalOf(yaml)).toContain(message);
  });

  test("anchors and merges serve an ordinary file", () => {
    const rules = Array.from({ length: 200 }, (_, at) => `{ <<: *first, path: /${at} }`);
    const { config } = loadYaml(`${BASE}apps: [{ name: a, rules: [&first { path: /a, access: deny }, ${rules}] }]`);
    expect(config.apps[0].rules[200]).toEqual({ path: "/199", access: "deny" });
  });
});

test("an object is held to the same schema", () => {
  expect(loadConfig({ publicUrl: "https://a.example.com", secret: { env: "S" } }, { S: SECRET }).config.basePath).toBe(
    "/_foyer",
  );
  expect(() => loadConfig({ publicUrl: "https://a.example.com", secret: undefined }, {})).toThrow(
    "secret: is required",
  );
});

describe("the JSON Schema", () => {
  const accepts = (yaml) => z.fromJSONSchema(jsonSchema()).safeParse(parse(yaml)).success;

  test.each([
    BASE,
    `${BASE}listen: 4180\nallowInsecureHttp: "no"\ntrustedProxies: { env: EMPTY }\nallow: { emails: , domains: a.com }`,
    google("clientId: 1234, clientSecret: { env: S }, enabled: 1"),
    google("clientId: a, clientSecret: b").replace("google", "{ env: TYPE }"),
    google('clientId: "", enabled: { env: OFF }'),
    rule("roles: admin, methods: [{ env: M }], access: { env: A }"),
  ])("accepts what the loader does: %#", (yaml) => {
    loadYaml(yaml, { env: { EMPTY: "", S: SECRET, OFF: "off", TYPE: "google", M: "GET", A: "signed-in" } });
    expect(accepts(yaml)).toBe(true);
  });

  test.each(["listen: 1", `${BASE}alow: {}`, rule("access: open"), `${BASE}redis: { env: A, file: b }`])(
    "flags a mistake: %#",
    (yaml) => expect(accepts(yaml)).toBe(false),
  );
});
