import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { Server } from "node:net";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { hasBrowser } from "../../src/tokens/terminal/browser.ts";
import { fileFor, readSavedLogin, savedUrls, saveLogin } from "../../src/tokens/terminal/credentials.ts";
import { askOwner, signOut, tokenFor } from "../../src/tokens/terminal/login.ts";
import { parseServerUrl } from "../../src/tokens/terminal/server-url.ts";
import { gate } from "../store/backends.ts";
import { newPage } from "../support/chromium.ts";
import { later, scratchFolder } from "../support/cleanup.ts";
import { runCommand, startCommand } from "../support/command.ts";
import { loopbackFetch, MINUTE, startFoyer } from "../support/foyer.ts";
import { listen } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { ADA, answerDevice, oauth, submit, using } from "./support.ts";

async function start(settings = {}, env = { XDG_CONFIG_HOME: scratchFolder() }) {
  const foyer = await startFoyer(settings);
  const ada = await foyer.signIn(ADA);
  const machine = { env, clock: Date.now, fetch: loopbackFetch };
  const said = [];
  const browser = async (url, fields = {}) => {
    const page = await ada.navigate(url, { stopAt: /\/callback\?/ });
    await ada.get(page.location ?? (await submit(ada, page, fields)).location);
  };
  const login = (url = foyer.url, options = {}) =>
    tokenFor(url, { browser, say: (line) => said.push(line), ...options }, machine);
  return { foyer, ada, env, machine, said, browser, login, file: fileFor(env, foyer.url) };
}

describe("the foyer command", needing("chromium"), () => {
  test("signs in with Chromium, then prints, names and revokes its token", async () => {
    const foyer = await startFoyer({ providers: [{ id: "dev", type: "dev" }], allow: { emails: [ADA] } });
    const home = scratchFolder();
    const opened = join(home, "opened");
    const env = {
      HOME: home,
      BROWSER: `"${process.execPath}" -e "fs.writeFileSync(...process.argv.slice(1))" "${opened}"`,
    };
    const login = startCommand(["login", foyer.url], { env });
    const [, url] = await login.waitFor(/(http:\S+\/oauth\/authorize\S+)\n/);
    await expect.poll(() => readFileSync(opened, "utf8")).toBe(url);
    const page = await newPage();
    await page.goto(url);
    await page.getByRole("link", { name: `Continue as ${ADA}` }).click();
    await page.getByRole("button", { name: "Confirm" }).click();
    await page.getByRole("heading", { name: "Your terminal is signed in" }).waitFor();
    expect(await login.exit).toBe(0);

    const folder = join(home, ".config/foyer/credentials");
    const modes = [folder, ...readdirSync(folder).map((name) => join(folder, name))].map((path) => statSync(path).mode);
    expect(modes.map((mode) => mode & 0o777)).toEqual([0o700, 0o600]);
    const [printed, whoami] = await Promise.all(
      [["token"], ["whoami", "--json"]].map((args) => runCommand(args, { env })),
    );
    const token = printed.stdout.trim();
    expect(whoami.json).toMatchObject({ url: foyer.url, user: { email: ADA } });
    expect(login.stdout + login.stderr + whoami.stdout).not.toContain(token);
    expect(await using(foyer, token)).toBe("200");
    expect((await runCommand(["logout"], { env })).code).toBe(0);
    expect(await using(foyer, token)).toBe("401 invalid_token");
    expect(await runCommand(["token"], { env })).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringContaining("foyer login"),
    });
  });

  test("with --no-browser shows a code, and says so once the token is revoked", async () => {
    const { foyer, ada, env } = await start();
    const login = startCommand(["login", "--no-browser"], { env: { ...env, BROWSER: "true", FOYER_URL: foyer.url } });
    const [, url, code] = await login.waitFor(/(http:\S+)\n.* code (\w{4}-\w{4})/);
    expect((await ada.navigate(url)).text).toContain(code);
    await answerDevice(ada, { verification_uri_complete: url });
    expect(await login.exit).toBe(0);
    await oauth(ada, "revoke", { token: readSavedLogin(env, foyer.url).token });
    expect(await runCommand(["whoami"], { env })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("foyer login"),
    });
  });

  test("never guesses among servers, and prints no expired token", async () => {
    const one = await start();
    const two = await start({}, one.env);
    await Promise.all([one.login(), two.login()]);
    writeFileSync(two.file, readFileSync(two.file, "utf8").replace(/"expiresAt": "\d{4}/, '"expiresAt": "2001'));
    const run = (...args) => runCommand(["token", ...args], { env: one.env });
    expect(await Promise.all([run(), run(one.foyer.url), run(two.foyer.url)])).toMatchObject([
      { code: 2, stdout: "", stderr: expect.stringContaining(two.foyer.url) },
      { code: 0, stdout: `${readSavedLogin(one.env, one.foyer.url).token}\n` },
      { code: 1, stdout: "", stderr: expect.stringContaining("expired on 2001") },
    ]);
  });
});

describe("a terminal's sign-in", () => {
  test("is reused while it is good, and a new one revokes the old", async () => {
    const { foyer, ada, login } = await start();
    const first = await login(`${foyer.url}/any/page`);
    expect(await login()).toEqual(first);
    const second = await login(foyer.url, { force: true });
    expect(await using(foyer, first.token)).toBe("401 invalid_token");
    await oauth(ada, "revoke", { token: second.token });
    expect(await using(foyer, (await login()).token)).toBe("200");
  });

  test("twice at once leaves one whole file, and only its token", async () => {
    const { foyer, ada, env, login, file } = await start();
    await Promise.all([login(), login()]);
    expect(readdirSync(dirname(file))).toHaveLength(1);
    expect(await using(foyer, readSavedLogin(env, foyer.url).token)).toBe("200");
    expect((await ada.get("/_foyer/api/tokens")).json.tokens).toHaveLength(1);
  });

  test("sets a damaged file aside, and leaves a newer version's alone", async () => {
    const { login, said, file } = await start();
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, '{"version": 1, "tok');
    await login();
    expect(readFileSync(/now in (.*)/.exec(said.join("\n"))[1], "utf8")).toBe('{"version": 1, "tok');
    writeFileSync(file, '{"version": 2}');
    await expect(login(undefined, { force: true })).rejects.toThrow(/newer version/);
    expect(readFileSync(file, "utf8")).toBe('{"version": 2}');
  });

  test("is still read after an editor has saved it as UTF-16", async () => {
    const { login, file } = await start();
    const first = await login();
    writeFileSync(file, `\ufeff${readFileSync(file, "utf8").replaceAll("\n", "\r\n")}`, "utf16le");
    expect(await login()).toEqual(first);
  });

  test("revokes a token that it cannot save", async () => {
    const blocked = join(scratchFolder(), "a-file");
    writeFileSync(blocked, "");
    const { ada, login } = await start({}, { XDG_CONFIG_HOME: blocked });
    await expect(login()).rejects.toThrow(/could not be saved/);
    expect((await ada.get("/_foyer/api/tokens")).json.tokens).toEqual([]);
  });

  test("is kept where the server cannot be reached to revoke it", async () => {
    const { foyer, env, machine, login } = await start();
    await login();
    await foyer.stop();
    await expect(signOut(readSavedLogin(env, foyer.url), machine)).rejects.toThrow(/cannot be reached/);
    expect(savedUrls(env)).toEqual([foyer.url]);
  });

  test("takes no notice of a callback without its state, and ends on Cancel or on its signal", async () => {
    const { ada, env, login, browser } = await start();
    const strayThenCancel = async (url) => {
      const callback = new URL(url).searchParams.get("redirect_uri");
      expect((await ada.get(`${callback}?code=stray&state=stray`)).status).toBe(404);
      await browser(url, { decision: "deny" });
    };
    await expect(login(undefined, { browser: strayThenCancel })).rejects.toMatchObject({ code: "access_denied" });
    const stop = new AbortController();
    await expect(login(undefined, { signal: stop.signal, browser: () => stop.abort() })).rejects.toThrow(/aborted/);
    expect(savedUrls(env)).toEqual([]);
  });

  test("listens on loopback alone, and only until it is over", async () => {
    const { login } = await start();
    const real = Server.prototype.listen;
    const listening = vi.spyOn(Server.prototype, "listen").mockImplementation(function (port) {
      return real.call(this, port, "127.0.0.1");
    });
    later(() => listening.mockRestore());
    await login();
    expect([listening.mock.calls, listening.mock.contexts[0].listening]).toEqual([[[0, "127.0.0.1"]], false]);
  });

  test("sends its code once, though the browser calls back twice", async () => {
    const { ada, machine, login } = await start();
    const bothCame = gate();
    let exchanges = 0;
    machine.fetch = async (url, options) => {
      if (url.endsWith("/oauth/token")) {
        exchanges++;
        await bothCame;
      }
      return loopbackFetch(url, options);
    };
    const twice = async (url) => {
      const { location } = await submit(ada, await ada.navigate(url));
      void Promise.allSettled([ada.get(location), ada.get(location)]);
      await ada.get(new URL("/stray", location).href);
      bothCame.open();
    };
    await login(undefined, { browser: twice });
    expect(exchanges).toBe(1);
  });

  test("is given up after ten minutes", async () => {
    const { login } = await start();
    const timer = new AbortController();
    const real = AbortSignal.timeout;
    const timeout = vi.spyOn(AbortSignal, "timeout");
    timeout.mockImplementation((ms) => (ms === 10 * MINUTE ? timer.signal : real.call(AbortSignal, ms)));
    later(() => timeout.mockRestore());
    await expect(login(undefined, { browser: () => timer.abort() })).rejects.toMatchObject({ code: "expired_token" });
  });

  test("at an app's address gives a token for that app, and at a host that only names the issuer none", async () => {
    const { foyer, login } = await start(({ upstream, port }) => ({
      apps: [
        { name: "app", upstream },
        { name: "wiki", url: `http://localhost:${port}`, upstream },
      ],
    }));
    const { token } = await login(`localhost:${foyer.port}`);
    expect(await using(foyer, token, `http://localhost:${foyer.port}`)).toBe("200");
    expect(await using(foyer, token)).toBe("403 token_not_for_app");
    const other = await listen(
      createServer((_, answer) => answer.end(JSON.stringify({ issuer: `${foyer.url}/_foyer` }))),
    );
    await expect(login(other)).rejects.toMatchObject({ code: "invalid_target" });
  });

  test("finds another basePath when told, and refuses plain http away from loopback", async () => {
    const { foyer, login } = await start({ basePath: "/auth" });
    await expect(login()).rejects.toThrow(/If its basePath is not/);
    expect(await using(foyer, (await login(`${foyer.url}/auth/`)).token)).toBe("200");
    await expect(login("http://wiki.example.com")).rejects.toThrow(/is not https/);
  });
});

describe("a kept token", () => {
  const url = "https://wiki.localhost";
  const kept = { url, basePath: "/_foyer", issuer: `${url}/_foyer`, token: "fy_1", expiresAt: "2030-01-01T00:00:00Z" };

  test.each([
    { url: "https://other.localhost" },
    { basePath: ".other.localhost" },
    { token: "a\nb" },
    { expiresAt: "" },
  ])("is not used from a file with %j", (damage) => {
    const env = { XDG_CONFIG_HOME: scratchFolder() };
    saveLogin(env, kept);
    expect(readSavedLogin(env, url)).toMatchObject(kept);
    writeFileSync(fileFor(env, url), JSON.stringify({ version: 1, ...kept, ...damage }));
    expect(readSavedLogin(env, url)).toBe("damaged");
  });

  test("leaves no draft behind where it cannot take the file's place", () => {
    const env = { XDG_CONFIG_HOME: scratchFolder() };
    saveLogin(env, kept);
    writeFileSync(fileFor(env, url), '{"version": 2}');
    expect(() => saveLogin(env, kept)).toThrow(/newer version/);
    expect(readdirSync(dirname(fileFor(env, url)))).toHaveLength(1);
  });

  test("is never put below the working directory by a relative XDG_CONFIG_HOME", () => {
    const HOME = scratchFolder();
    expect(dirname(fileFor({ HOME, XDG_CONFIG_HOME: "config" }, url))).toBe(join(HOME, ".config/foyer/credentials"));
  });

  test("follows no redirect", async () => {
    const asked = [];
    const server = createServer((request, answer) => {
      asked.push(request.url);
      answer.writeHead(asked.length === 1 ? 307 : 200, { location: "/elsewhere" }).end();
    });
    await askOwner({ ...kept, url: await listen(server) }, { fetch: loopbackFetch });
    expect(asked).toEqual(["/_foyer/api/token"]);
  });

  test("goes to no plain-http endpoint of an https issuer", async () => {
    const metadata = { issuer: kept.issuer, revocation_endpoint: "http://wiki.localhost/revoke" };
    const fetch = vi.fn(async () => Response.json(metadata));
    await expect(signOut(kept, { env: { XDG_CONFIG_HOME: scratchFolder() }, fetch })).rejects.toThrow(/HTTPS/);
    expect(fetch).toHaveBeenCalledOnce();
  });

  test.each(["http://login.example.com", "ftp://localhost"])("is not asked of the issuer %s", async (issuer) => {
    const fetch = vi.fn(async () => Response.json({ issuer }));
    const machine = { env: { XDG_CONFIG_HOME: scratchFolder() }, fetch };
    await expect(tokenFor(url, { browser: false }, machine)).rejects.toThrow(/is not https/);
    expect(fetch).toHaveBeenCalledOnce();
  });
});

test("a typed address is an http(s) URL with no password, or is refused", () => {
  expect(parseServerUrl("Wiki.Example.com").origin).toBe("https://wiki.example.com");
  const written = fc.tuple(
    fc.constantFrom("", "https://", "file://", "a:b@", "a@", ":b@"),
    fc.oneof(fc.string(), fc.domain()),
  );
  fc.assert(
    fc.property(written, (parts) => {
      let result;
      try {
        result = parseServerUrl(parts.join("")).href;
      } catch (error) {
        result = error.message;
      }
      expect(result).toMatch(/^https?:\/\/[^/@]+\/|^That is not a server's URL/);
    }),
  );
});

test("a browser is opened where BROWSER names one, and not over SSH", () => {
  const envs = [
    { DISPLAY: ":0" },
    { BROWSER: "w3m", SSH_TTY: "1" },
    { DISPLAY: ":0", SSH_TTY: "1" },
    { BROWSER: "none" },
  ];
  expect(envs.map(hasBrowser)).toEqual([true, true, false, false]);
});
