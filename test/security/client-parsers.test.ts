// Holds the readers of what OAuth clients, MCP servers, git and operators send to their properties, on generated input.
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseUntil, utcMinuteOf } from "../../src/accounts/until.ts";
import { clientMetadataIn } from "../../src/mcp/client-metadata.ts";
import { jsonFilter } from "../../src/mcp/filter-tools.ts";
import { answerClient, readAuthorizationRequest } from "../../src/routes/oauth/authorization-request.ts";
import { authenticateClient } from "../../src/routes/oauth/clients.ts";
import { postgresTarget } from "../../src/store/tls.ts";
import { saveLogin } from "../../src/tokens/terminal/credentials.ts";
import { answerGit } from "../../src/tokens/terminal/git-credential.ts";
import { CALLBACK, startProvider } from "../oauth/support.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { DAY } from "../support/foyer.ts";
import { oneOf, textOf } from "../support/fuzz.ts";
import { basic } from "../tokens/support.ts";

const anyText = fc.string({ unit: "binary" });
const LOOPBACK = ["127.0.0.1", "[::1]", "localhost"];
const uris = fc
  .tuple(
    oneOf("https://", "http://", "HTTP://", "http:/", "ws://", "app://", "javascript://", "JavaScript:/", " http://"),
    oneOf(...LOOPBACK, "grafana.example.com", "evil.test", ""),
    textOf(":8000", ":", "@", ".", "evil.test", "/", "/login/callback", "\\", "?", "#", "\t", "%2f"),
  )
  .map((parts) => parts.join(""));

test("an agent's metadata gives only redirect URIs that nobody else can read, and a short, printable name", () => {
  const fields = fc.record({
    client_name: fc.oneof(fc.string({ unit: "binary", size: "medium" }), uris, fc.jsonValue()),
    redirect_uris: fc.oneof({ weight: 5, arbitrary: fc.array(uris, { minLength: 1, maxLength: 1 }) }, fc.jsonValue()),
  });
  let accepted = 0;
  fc.assert(
    fc.property(fields, (sent) => {
      const { name } = clientMetadataIn({ ...sent, redirect_uris: [CALLBACK] });
      expect(name).toMatch(/^(?!.*:\/\/)\P{C}{1,64}$/u);
      const { refused, redirectUris } = clientMetadataIn(sent);
      if (refused) return void expect(refused).toBe("invalid_redirect_uri");
      accepted++;
      for (const { protocol, hostname, username, hash } of redirectUris.map((uri) => new URL(uri))) {
        expect([username, hash]).toEqual(["", ""]);
        if (protocol === "http:") expect(LOOPBACK).toContain(hostname);
        else expect(protocol).not.toMatch(/^(?:ws|javascript):/);
      }
    }),
  );
  expect(accepted).toBeGreaterThan(0);
});

test("an authorization request is answered only at a registered URI, and passes only with S256 and its own state", async () => {
  const listed = [CALLBACK, "http://localhost/login/callback"];
  const { compiled } = (await startProvider({ oidc: { clientSecret: undefined, redirectUris: listed } })).foyer.core;
  const visit = { compiled, call: { incoming: { method: "GET" } } };
  const good = {
    client_id: "grafana",
    response_type: "code",
    code_challenge: "c".repeat(43),
    code_challenge_method: "S256",
  };
  const name = oneOf(
    ...Object.keys(good),
    "redirect_uri",
    "state",
    "scope",
    "prompt",
    "max_age",
    "nonce",
    "request",
    "x",
  );
  const edits = fc.array(
    fc.tuple(oneOf("set", "append", "delete"), name, fc.oneof(anyText, oneOf("", "plain", "none", "1"))),
    { maxLength: 3 },
  );
  const redirectUri = fc.oneof(uris, oneOf(...listed, "http://localhost:8000/login/callback"));
  let passed = 0;
  await fc.assert(
    fc.asyncProperty(redirectUri, edits, async (redirect_uri, changes) => {
      const sent = new URLSearchParams({ ...good, redirect_uri });
      for (const [edit, key, value] of changes) sent[edit](key, ...(edit === "delete" ? [] : [value]));
      const request = await readAuthorizationRequest(visit, sent);
      if (request.refused) return;
      const answer = new URL(answerClient(visit, request, request.fault ?? { code: "a-code" }).headers.location);
      const port = answer.hostname === "localhost" || !answer.port ? "" : `:${answer.port}`;
      expect(listed).toContain(`${answer.protocol}//${answer.hostname}${port}${answer.pathname}`);
      expect(answer.searchParams.getAll("state")).toEqual(sent.getAll("state").filter(Boolean));
      if (request.fault) return void expect(answer.searchParams.has("code")).toBe(false);
      passed++;
      for (const [key, value] of Object.entries(good)) expect(sent.getAll(key)).toEqual([value]);
    }),
  );
  expect(passed).toBeGreaterThan(0);
});

test("a client is let in by its secret alone, whether or not Basic has it form-encoded", async () => {
  const secret = "a secret:with+marks%20-0123456789abcdef";
  const { compiled } = (await startProvider({ oidc: { clientSecret: secret } })).foyer.core;
  const spellings = [secret, encodeURIComponent(secret), new URLSearchParams({ s: secret }).toString().slice(2)];
  const edit = fc.tuple(fc.nat(60), fc.nat(2), textOf("%", ":", "+", " ", "a", "\0"));
  await fc.assert(
    fc.asyncProperty(oneOf(...spellings), fc.option(edit), async (spelling, change) => {
      const [at, length, inserted] = change ?? [0, 0, ""];
      const sent = spelling.slice(0, at) + inserted + spelling.slice(at + length);
      const visit = { compiled, field() {}, call: { incoming: { headers: basic("grafana", sent) } } };
      const { id, refused } = await authenticateClient(visit);
      const decoded = new URLSearchParams(`s=${sent}`).get("s");
      if (sent === spelling) expect(id).toBe("grafana");
      if (sent !== secret && decoded !== secret) expect(refused).toBe("invalid_client");
    }),
  );
});

test("a list of tools loses the closed ones and nothing else, whatever they hold and however it is cut", () => {
  const tools = fc.array(fc.record({ description: fc.jsonValue(), name: oneOf("echo", "shell"), title: anyText }));
  fc.assert(
    fc.property(tools, fc.nat(2), fc.nat(), fc.boolean(), (all, indent, cut, isEscaped) => {
      const answer = (listed) =>
        JSON.stringify({ id: 1, result: { nextCursor: '"tools":[', tools: listed } }, null, indent);
      const bytes = Buffer.from(
        isEscaped
          ? answer(all).replace(
              /"(?:tools|name|result)":/g,
              (key) => `"\\u00${key.charCodeAt(1).toString(16)}${key.slice(2)}`,
            )
          : answer(all),
      );
      const filter = jsonFilter((name) => name === "echo");
      const at = cut % bytes.length;
      const sent = Buffer.concat([filter.write(bytes.subarray(0, at)), filter.write(bytes.subarray(at)), filter.end()]);
      expect(JSON.parse(sent.toString())).toEqual(JSON.parse(answer(all.filter(({ name }) => name === "echo"))));
    }),
  );
});

test("git gets the token only where its last protocol and host lines name the server", () => {
  const [url, token] = ["https://git.example.com", "fy_saved"];
  const machine = { env: { XDG_CONFIG_HOME: scratchFolder() }, clock: () => 0 };
  saveLogin(machine.env, { url, basePath: "/_foyer", issuer: url, token, expiresAt: "2030-01-01T00:00:00Z" });
  const pieces = [
    "\n",
    "\r",
    "\nhost=",
    "host=",
    "\nprotocol=http",
    "git.example.com",
    "evil.test",
    ":443",
    ":80",
    "@",
    "/",
  ];
  fc.assert(
    fc.property(oneOf("git.example.com", "evil.test", ""), textOf(...pieces), (host, rest) => {
      const input = `protocol=https\nhost=${host}${rest}\n`;
      const lines = input.split("\n\n")[0].split("\n");
      const last = (name) => lines.findLast((line) => line.startsWith(`${name}=`)).slice(name.length + 1);
      const isServer = last("protocol") === "https" && /^git\.example\.com(?::443)?$/.test(last("host"));
      expect(answerGit("get", input, machine).lines.includes(`password=${token}`)).toBe(isServer);
    }),
  );
});

test("a PostgreSQL URL whose last sslmode is verify-full checks the host, whatever else it says", () => {
  const names = oneOf("ssl", "sslmode", "uselibpqcompat", "sslnegotiation", "application_name");
  const values = oneOf("", "0", "true", "false", "disable", "no-verify", "prefer", "require", "direct", "%", "a&b");
  const pairs = fc.array(fc.tuple(names, values));
  fc.assert(
    fc.property(pairs, pairs, (before, after) => {
      const query = new URLSearchParams([
        ...before,
        ["sslmode", "verify-full"],
        ...after.filter(([name]) => name !== "sslmode"),
      ]);
      const { ssl, connectionString } = postgresTarget(`postgres://foyer@db.example.com/foyer?${query}`);
      expect(ssl).toEqual({ rejectUnauthorized: true });
      expect(connectionString).not.toMatch(/ssl|libpq/);
    }),
  );
});

test("a date ends with its day if the calendar has it, and a time is moved by its offset", () => {
  const now = Date.UTC(2030, 0, 1);
  const two = (number) => String(number).padStart(2, "0");
  const day = fc.tuple(fc.integer({ min: 2031, max: 9999 }), fc.nat(13), fc.nat(32));
  const time = fc.option(fc.tuple(fc.nat(25), fc.nat(61), fc.integer({ min: -12, max: 14 })));
  const property = fc.property(day, time, ([year, month, date], clock) => {
    const [hour, minute, offset] = clock ?? [0, 0, 0];
    const zone = `${offset < 0 ? "-" : "+"}${two(Math.abs(offset))}:00`;
    const until = parseUntil(
      `${year}-${two(month)}-${two(date)}${clock ? `T${two(hour)}:${two(minute)}${zone}` : ""}`,
      now,
    );
    const start = new Date(Date.UTC(year, month - 1, date));
    const exists = start.getUTCMonth() === month - 1 && start.getUTCDate() === date && hour < 24 && minute < 60;
    if (!exists) return void expect(until.refused).toBe("invalid_request");
    const meant = clock ? Date.UTC(year, month - 1, date, hour - offset, minute) : start.getTime() + DAY;
    expect(until).toBe(Math.min(meant, Date.UTC(10_000, 0, 1) - 1));
    expect(utcMinuteOf(until)).toMatch(/^\d{4}-\d\d-\d\d \d\d:\d\d UTC$/);
  });
  fc.assert(property, { examples: [[[9999, 12, 31], null]] });
});
