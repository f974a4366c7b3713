import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { runCommand } from "../support/command.ts";

const DOWNLOAD = JSON.stringify({
  web: { client_id: "1234.apps.googleusercontent.com", client_secret: "from-google" },
});
const SITE = ["--public-url", "https://wiki.example.com/", "--upstream", "http://127.0.0.1:3000"];
const GOOGLE = [...SITE, "--credentials", "download.json", "--allow", "@Example.com,guest@example.org"];

function workplace(download = DOWNLOAD) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "download.json"), download);
  return { cwd, at: (name) => join(cwd, name), init: (...args) => runCommand(["init", ...args], { cwd }) };
}

test("it writes a configuration that loads, keeps secrets private, and prints the redirect URI", async () => {
  const { at, init } = workplace(Buffer.from(`\ufeff${DOWNLOAD}`, "utf16le"));
  const { code, stdout } = await init(...GOOGLE, "--admin", "root@example.net");
  expect([code, stdout]).toEqual([0, expect.stringContaining("https://wiki.example.com/_foyer/callback/google")]);
  const { config } = loadConfig(at("foyer.yaml"), {});
  const { allow, roles } = JSON.parse(JSON.stringify(config));
  expect(allow).toMatchObject({ domains: ["example.com"], emails: ["guest@example.org", "root@example.net"] });
  expect(roles.admin).toMatchObject({ emails: ["root@example.net"], permissions: ["foyer:admin"] });
  expect(config.providers[0].clientSecret.reveal()).toBe("from-google");
  for (const name of ["secrets/foyer", "secrets/google.json"]) expect(statSync(at(name)).mode & 0o777).toBe(0o600);
  expect(statSync(at("secrets")).mode & 0o777).toBe(0o700);
  expect(readFileSync(at("secrets/.gitignore"), "utf8")).toBe("*\n");
  const shown = stdout + readFileSync(at("foyer.yaml"), "utf8");
  for (const secret of ["from-google", config.secret[0].reveal()]) expect(shown).not.toContain(secret);
});

test("the first line names the schema by its URL, or by a relative path in a project that has Foyer installed", async () => {
  const firstLine = async ({ at, init }) => {
    await init(...GOOGLE);
    return readFileSync(at("foyer.yaml"), "utf8").split("\n")[0];
  };
  const installed = new URL("../../dist/schema.json", import.meta.url);
  expect(await firstLine(workplace())).toBe(`# yaml-language-server: $schema=${installed}`);
  const project = workplace();
  mkdirSync(project.at("node_modules/foyer-auth/dist"), { recursive: true });
  writeFileSync(project.at("node_modules/foyer-auth/dist/schema.json"), "{}");
  expect(await firstLine(project)).toBe("# yaml-language-server: $schema=./node_modules/foyer-auth/dist/schema.json");
});

test("another provider's secret comes from a variable, and paths are relative to the new file", async () => {
  const { at, init } = workplace();
  writeFileSync(at("people.txt"), "ada@example.com");
  const flags = ["--issuer", "https://id.example.com", "--client-id", "0012", "--emails-file", "people.txt"];
  expect((await init(...SITE, ...flags, "--config", "etc/foyer.yaml")).stdout).toContain("OIDC_CLIENT_SECRET");
  const { config } = loadConfig(at("etc/foyer.yaml"), { OIDC_CLIENT_SECRET: "x" });
  expect([config.providers[0].clientId, [...config.allow.emails]]).toEqual(["0012", ["ada@example.com"]]);
});

test.each(["foyer.yaml", "secrets/google.json"])("it does not overwrite %s", async (name) => {
  const { at, init } = workplace();
  mkdirSync(at("secrets"));
  writeFileSync(at(name), "mine");
  expect(await init(...GOOGLE)).toMatchObject({ code: 1, stderr: expect.stringContaining(`${name} exists`) });
  expect(readFileSync(at(name), "utf8")).toBe("mine");
});

test.each([
  [SITE, 2, "--credentials (or --client-id), --allow"],
  [[...GOOGLE, "--admin", "example.com"], 2, "not an email address"],
  [[...SITE, "--provider", "dev", "--allow", "example.com"], 1, "refuses https"],
  [GOOGLE, 1, "download.json"],
])("a call that cannot work leaves nothing behind: %#", async (args, code, message) => {
  const { cwd, init } = workplace('{ "type": "service_account" }');
  expect(await init(...args)).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(readdirSync(cwd)).toEqual(["download.json"]);
});

test.each([
  ["localhost:4180", "localhost:3000", "http://localhost:4180", "http://localhost:3000", "invited"],
  ["wiki.example.com", "3000", "https://wiki.example.com", "http://localhost:3000", "invited"],
  ["127.0.0.1:4180", "wiki:8080/", "http://127.0.0.1:4180", "http://wiki:8080", false],
])(
  "it takes %s and %s as people type them, and lets guests be invited",
  async (site, app, publicUrl, upstream, passkeys) => {
    const { at, init } = workplace();
    const flags = ["--name", "Team: wiki", "--public-url", site, "--upstream", app, "--credentials", "download.json"];
    const { stdout, stderr } = await init(...flags, "--admin", "root@example.com");
    expect([stdout, stderr]).toEqual([expect.stringContaining(`open the console: ${publicUrl}/_foyer/admin`), ""]);
    expect(loadConfig(at("foyer.yaml"), {}).config).toMatchObject({
      publicUrl,
      passkeys,
      brand: { name: "Team: wiki" },
      allow: { invited: true },
      apps: [{ upstream }],
    });
  },
);

test("its hints work once they are uncommented, and it says when nobody is an admin", async () => {
  const { at, init } = workplace();
  expect((await init(...GOOGLE)).stdout).toContain("Nobody can open the console yet");
  const written = readFileSync(at("foyer.yaml"), "utf8");
  const hintsAt = written.indexOf("#     rules:");
  writeFileSync(at("foyer.yaml"), written.slice(0, hintsAt) + written.slice(hintsAt).replace(/^# /gm, ""));
  const { config } = loadConfig(at("foyer.yaml"), { SMTP_URL: "smtp://mail.example.com" });
  expect(config).toMatchObject({ apps: [{ rules: [{ access: "public" }] }], smtp: { from: "foyer@example.com" } });
  expect([Boolean(config.accessRequests), String(config.session.idle)]).toEqual([true, "8h"]);
});

test.each([
  [["--public-url", "localhost:3000"], 1, "cannot both listen on port 3000"],
  [["--oidc-app", "https://grafana.example.com/?a=b"], 2, "Write NAME=REDIRECT_URI"],
  [["--oidc-app", "..=https://grafana.example.com/"], 2, "is not a name"],
  [["--oidc-app", "grafana=https://*.example.com/"], 2, "no wildcard"],
])("it refuses %j and writes nothing", async (args, code, message) => {
  const { cwd, init } = workplace();
  expect(await init(...GOOGLE, ...args)).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(readdirSync(cwd)).toEqual(["download.json"]);
});
