import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.ts";
import { later, scratchFolder } from "../support/cleanup.ts";
import { FOYER } from "../support/command.ts";

const [ENTER, DOWN, CLEAR, CANCEL] = ["\r", "\u001b[B", "\u0015", "\u0003"];

/** Makes the command take its pipes for a terminal, wide enough that no question is wrapped. */
const AS_TERMINAL = `data:text/javascript,
  Object.assign(process.stdin, { isTTY: true, setRawMode() {} });
  Object.assign(process.stdout, { isTTY: true, columns: 200 });`;

/** Runs `foyer init`, and types each answer once the text before it has been shown. */
async function converse(cwd, flags, turns) {
  const child = spawn(process.execPath, ["--import", AS_TERMINAL, FOYER, "init", ...flags], { cwd, env: {} });
  const exit = once(child, "close");
  later(() => void child.kill());
  let shown = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      shown += text;
    });
  }
  let answeredAt = 0;
  for (const [question, typed] of turns) {
    await expect.poll(() => shown.slice(answeredAt)).toContain(question);
    answeredAt = shown.length;
    child.stdin.write(typed);
  }
  // Unlike a terminal, an open pipe would keep the command alive.
  child.stdin.end();
  const [code] = await exit;
  return { code, shown };
}

const configIn = (cwd) => loadConfig(join(cwd, "foyer.yaml"), {}).config;

test("it offers the download that it finds, and asks again after an answer that cannot work", async () => {
  const cwd = scratchFolder();
  const download = JSON.stringify({ web: { client_id: "1234", client_secret: "from-google" } });
  writeFileSync(join(cwd, "client_secret_1234.json"), download);
  const turns = [
    ["What is the site called", `Team wiki${ENTER}`],
    ["Which URL", ENTER],
    ["This needs an answer", `http://wiki.example.com${ENTER}`],
    ["Use https", `${CLEAR}https://wiki.example.com${ENTER}`],
    ["Where does your app listen", `127.0.0.1:3000${ENTER}`],
    ["How do people sign in", ENTER],
    ["JSON download", ENTER],
    ["Who is the first admin", `example.com${ENTER}`],
    ['"example.com" is not an email address.', `${CLEAR}root@example.net${ENTER}`],
    ["Who else may enter", `everyone${ENTER}`],
    ['"everyone" is not an email address or a domain', `${CLEAR}example.com, guest@example.org${ENTER}`],
    ["ask an admin for access", "y"],
  ];
  const { code, shown } = await converse(cwd, [], turns);
  expect([code, shown.includes("A picker")]).toEqual([0, false]);
  expect(JSON.parse(JSON.stringify(configIn(cwd)))).toMatchObject({
    publicUrl: "https://wiki.example.com",
    brand: { name: "Team wiki" },
    accessRequests: expect.anything(),
    providers: [{ type: "google", clientId: "1234" }],
    allow: { domains: ["example.com"], emails: ["guest@example.org", "root@example.net"] },
    roles: { admin: { emails: ["root@example.net"] } },
    apps: [{ upstream: "http://127.0.0.1:3000" }],
  });
});

test("it skips what the flags say, and keeps a typed secret off the screen and out of the configuration", async () => {
  const cwd = scratchFolder();
  const turns = [
    ["What is the site called", ENTER],
    ["Where does your app listen", ENTER],
    ["How do people sign in", DOWN + ENTER],
    ["client's id", `foyer${ENTER}`],
    ["client's secret", `typed-secret${ENTER}`],
    ["issuer", `http://id.example.com${ENTER}`],
    ["is not an https://", `${CLEAR}https://id.example.com${ENTER}`],
    ["Who is the first admin", `root@b.example${ENTER}`],
    ["ask an admin for access", ENTER],
  ];
  const { code, shown } = await converse(cwd, ["--public-url", "https://a.example.com", "--allow", "b.example"], turns);
  expect(code).toBe(0);
  const { providers, apps, accessRequests } = configIn(cwd);
  expect(providers).toMatchObject([{ type: "oidc", issuer: "https://id.example.com", clientId: "foyer" }]);
  expect([providers[0].clientSecret.reveal(), apps[0].upstream, accessRequests]).toEqual([
    "typed-secret",
    undefined,
    undefined,
  ]);
  expect(shown + readFileSync(join(cwd, "foyer.yaml"), "utf8")).not.toContain("typed-secret");
});

test("cancelling writes nothing", async () => {
  const cwd = scratchFolder();
  const turns = [
    ["What is the site called", ENTER],
    ["Which URL", `http://localhost:4180${ENTER}`],
    ["Where does your app listen", CANCEL],
  ];
  expect(await converse(cwd, [], turns)).toEqual({ code: 1, shown: expect.stringContaining("Nothing was written") });
  expect(readdirSync(cwd)).toEqual([]);
});
