// Checks which names a wildcard stands for, that made-up ones cost nothing, and what the tools say about one.
import { once } from "node:events";
import fc from "fast-check";
import { decodeJwt } from "jose";
import { describe, expect, it } from "vitest";
import { verifyAssertion } from "../../src/adapters/assertion.ts";
import { loadConfig } from "../../src/config/load.ts";
import { sha256 } from "../../src/crypto/digest.ts";
import { examinePublicUrls } from "../../src/doctor/public-urls.ts";
import { explain } from "../../src/engine/explain/explain.ts";
import { snippetFor } from "../../src/gateway/snippets/snippet.ts";
import { returnUrl } from "../../src/http/return-url.ts";
import { Agent } from "../support/agent.ts";
import { startFoyer, writeConfig } from "../support/foyer.ts";
import { runs } from "../support/fuzz.ts";
import { freePort } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { runSnippet } from "../support/snippets.ts";
import { ADA, KEY, outcome } from "../tokens/support.ts";

const at = (label) => `https://${label}.preview.example.com`;
const WITH_KEY = { "x-api-key": KEY };

async function start() {
  const foyer = await startFoyer(({ upstream }) => ({
    apiKeys: [{ name: "ci", key: KEY }],
    trustedProxies: ["127.0.0.1"],
    apps: [
      { name: "preview", url: at("*"), upstream },
      { name: "admin", url: `${at("admin")}:8443`, upstream },
    ],
  }));
  const routes = new Proxy({}, { get: () => foyer.port });
  return Object.assign(foyer, { visitor: (agent = foyer.agent()) => Object.assign(agent, { routes }) });
}

describe("a wildcard", () => {
  it("stands for one whole label, and never for the name of an exact host", async () => {
    const { sites } = (await start()).core.compiled;
    for (const host of ["pr-1.preview.example.com", "PR-1.Preview.example.com:443"])
      expect(sites.byHost(host).url).toBe(at("pr-1"));
    const labels = ["", "*", "a.b", "-a", "a_b", "a@b", "a/b", "a:1", "a".repeat(64), "admin"];
    const hosts = ["preview.example.com", "a.preview.example.com.", "a.preview.example.com:80", "apreview.example.com"];
    const known = [...labels.map((label) => `${label}.preview.example.com`), ...hosts].filter((one) =>
      sites.byHost(one),
    );
    expect(known).toEqual([]);
    // Node's versions differ on whether a URL can hold a label that only looks like Punycode.
    expect(sites.byHost("xn--a.preview.example.com")?.url).toBe(URL.parse(at("xn--a"))?.origin);
  });

  it("is a return URL only for a host that it stands for", async () => {
    const { sites, config } = (await start()).core.compiled;
    const pieces = fc.constantFrom("a", "a", "b-1", ".", "*", "@", "/", "\\", ":", "#", "%2e", "。", "example.org");
    const text = fc.array(pieces, { maxLength: 3 }).map((parts) => parts.join(""));
    const leadsTo = (next) => new URL(returnUrl(next, config.publicUrl, sites.origins)).origin;
    expect(leadsTo(`${at("pr-1")}/page`)).toBe(at("pr-1"));
    fc.assert(
      fc.property(fc.constantFrom("https", "http"), text, text, (scheme, before, after) => {
        const origin = leadsTo(`${scheme}://${before}.preview.example.com${after}`);
        if (origin !== config.publicUrl) expect(origin).toMatch(/^https:\/\/[a-z0-9-]+\.preview\.example\.com$/);
      }),
      runs(2000),
    );
  });

  it("takes X-Forwarded-Host only where Host names no sibling", async () => {
    const agent = (await start()).visitor();
    const get = async (host) =>
      outcome(await agent.get(`${at("a")}/`, { ...WITH_KEY, host, "x-forwarded-host": "a.preview.example.com" }));
    expect(await get("a.preview.example.com")).toBe("200");
    for (const host of ["b.preview.example.com", "b.preview.example.com:81"])
      expect(await get(host)).toMatch(/unknown_host/);
  });

  it("gives each host its own audience, and keeps few assertions for made-up names", async () => {
    const foyer = await start();
    for (let number = 0; number < 40; number++) {
      const { headers } = (await foyer.visitor().get(`${at(`pr-${number}`)}/`, WITH_KEY)).json;
      expect(decodeJwt(headers["foyer-assertion"]).aud).toBe(at(`pr-${number}`));
    }
    const count = (kept) => (kept ? 1 + count(kept.other) : 0);
    expect(count(foyer.core.compiled.apiKeys.get(sha256(KEY)).identityHeaders)).toBe(32);
    await expect(verifyAssertion("", { issuer: foyer.url, audience: at("*") })).rejects.toThrow("not a wildcard");
  });

  it("lets one session hold a bounded number of cookies, and keeps the one at publicUrl", async () => {
    const foyer = await start();
    const ada = await foyer.signIn(ADA);
    const { core } = foyer;
    const cookies = core.store.db.selectFrom("session_cookies").selectAll();
    const [first] = await cookies.execute();
    const rows = Array.from({ length: 500 }, (_, number) => ({
      ...first,
      hash: `hash-${number}`,
      host: at(`old-${number}`),
      created_at: first.created_at + 1 + number,
    }));
    await core.store.write((tx) => tx.db.insertInto("session_cookies").values(rows).execute());
    expect((await foyer.visitor(ada).navigate(`${at("new")}/`)).status).toBe(200);
    expect(await cookies.execute()).toHaveLength(501);
    expect((await ada.get("/_foyer/me")).json.user.email).toBe(ADA);
  });

  it("keeps a host's stream through a reload, until the host goes to an app that denies it", async () => {
    const foyer = await start();
    const stream = await foyer.visitor().open(`${at("pr-1")}/stream`, { headers: WITH_KEY });
    const closed = once(stream.resume(), "close").catch(() => {});
    foyer.reconfigure({ brand: { name: "Previews" } });
    expect(outcome(await foyer.visitor().get(`${at("pr-1")}/`, WITH_KEY))).toBe("200");
    expect(stream.closed).toBe(false);
    const closedApp = { name: "closed", url: at("pr-1"), rules: [{ path: "/**", access: "deny" }] };
    foyer.reconfigure(({ upstream }) => ({ apps: [{ name: "preview", url: at("*"), upstream }, closedApp] }));
    await closed;
  });

  it("lets no host's scripts make a token, which would open its siblings", async () => {
    const foyer = await start();
    const ada = foyer.visitor(await foyer.signIn(ADA));
    await ada.navigate(`${at("pr-1")}/`);
    const make = async (origin) =>
      outcome(await ada.send("POST", `${origin}/_foyer/api/tokens`, { name: "script", apps: ["preview"] }));
    expect([await make(at("pr-1")), await make(foyer.url)]).toEqual(["403 forbidden", "201"]);
  });

  it("is known to explain, doctor and the snippets", async () => {
    const { compiled, store } = (await start()).core;
    const ask = (url) => explain(compiled, store.db, { url, method: "GET" }, 0);
    expect(await ask(`${at("pr-1")}/`)).toMatchObject({ app: "preview", reason: "unauthenticated" });
    expect(await ask(`${at("a.b")}/`)).toMatchObject({ reason: "unknown_host" });
    const asked = [];
    const fetch = async (url) => {
      asked.push(new URL(url).origin);
      return new Response("", { status: 502 });
    };
    await examinePublicUrls({ compiled, clock: Date.now, fetch });
    expect(asked).toContain(at("foyer-doctor"));
    expect(snippetFor("caddy", compiled.config).warnings).toContainEqual(
      expect.stringContaining("wildcard certificate"),
    );
    for (const proxy of ["traefik", "envoy"])
      expect(() => snippetFor(proxy, compiled.config)).toThrow(`cannot guard ${at("*")}`);
  });

  for (const proxy of ["nginx", "caddy"]) {
    it(`behind ${proxy} is not opened by an app that was added after the snippet`, needing(proxy), async () => {
      const port = await freePort();
      const urlOf = (label) => `http://${label}.preview.localhost:${port}`;
      const preview = (upstream) => ({ name: "preview", url: urlOf("*"), upstream });
      const foyer = await startFoyer(({ upstream }) => ({ trustedProxies: ["127.0.0.1"], apps: [preview(upstream)] }));
      const { config } = foyer.core.compiled;
      await runSnippet(proxy, { ...config, publicUrl: `http://home.localhost:${port}` });
      const open = { name: "open", url: urlOf("open"), rules: [{ path: "/**", access: "public" }] };
      foyer.reconfigure(({ upstream }) => ({ apps: [preview(upstream), open] }));
      expect((await new Agent().get(`${urlOf("open")}/`)).json.error).toBe("invalid_check");
      expect(foyer.app.seen).toEqual([]);
    });
  }
});

describe("the configuration", () => {
  const load = async (settings) => loadConfig((await writeConfig(settings)).file, {});

  it.each([
    "https://pr-*.example.com",
    "https://a.*.example.com",
    "https://*.*.example.com",
    "https://*.com",
    "https://*",
  ])("refuses the url %s", (url) =>
    expect(load({ app: { url } })).rejects.toThrow("A wildcard is the whole first label"),
  );

  it("refuses mcp under a wildcard", () =>
    expect(
      load(({ upstream }) => ({ apps: [{ name: "a", url: at("*"), upstream, mcp: { path: "/mcp" } }] })),
    ).rejects.toThrow("give the server an exact host"));

  it("refuses oidc under a wildcard", () =>
    expect(load({ app: { url: at("*"), oidc: { redirectUris: [`${at("a")}/callback`] } } })).rejects.toThrow(
      "give the client an exact host",
    ));

  it("refuses a wildcard as publicUrl", () => expect(load({ publicUrl: at("*") })).rejects.toThrow("not a site's URL"));
});
