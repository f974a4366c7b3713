// Checks what the sign-in page says, when it is skipped, and where signing out leads.
import { describe, expect, test } from "vitest";
import { HASH } from "../factors/setup.ts";
import { NAVIGATION } from "../support/agent.ts";
import { startFoyer } from "../support/foyer.ts";
import { callbackFor, startIdp } from "../support/idp.ts";

const ADA = "ada@example.com";
const WIKI = "http://wiki.localhost:8080";
const PUBLIC_NEWS = [{ path: "/news/**", access: "public" }];
const withWiki = ({ upstream }) => ({
  apps: [
    { name: "app", upstream, rules: PUBLIC_NEWS },
    { name: "wiki", label: "Handbook", url: WIKI, upstream, rules: PUBLIC_NEWS },
  ],
});

describe("the sign-in page", () => {
  test("names the app being entered, and none on the way to Foyer's own pages", async () => {
    const foyer = await startFoyer(withWiki);
    expect((await foyer.agent().navigate(`${WIKI}/page`)).text).toContain("to continue to <strong>Handbook</strong>");
    expect((await foyer.agent().navigate("/_foyer/account")).text).not.toContain("to continue to");
  });

  test("puts the providers first where only guests sign in with a passkey", async () => {
    const allow = { domains: ["example.com"], invited: true };
    const foyer = await startFoyer({ publicUrl: "https://login.example.com", allow, passkeys: "invited" });
    expect((await foyer.agent().navigate("/")).text).toMatch(/Continue with idp.*with a passkey/s);
  });

  test("mentions only the domains that a method on offer admits", async () => {
    const foyer = await startFoyer();
    const text = async () => (await foyer.agent().navigate("/")).text;
    const partner = { ...foyer.idp, id: "partner", issuer: `${foyer.idp.issuer}/partner` };
    const allow = { from: { idp: { domains: ["example.com"] }, partner: { domains: ["example.org"] } } };
    foyer.reconfigure({ providers: [foyer.idp, partner], allow });
    expect(await text()).toContain("For accounts at example.com or example.org.");
    foyer.reconfigure({ app: { signIn: ["partner"] } });
    expect(await text()).toContain("For accounts at example.org.");
    foyer.reconfigure({ app: {}, providers: [foyer.idp, { ...partner, enabled: false }] });
    expect(await text()).toContain("For accounts at example.com.");
  });
});

describe("skipSignInPage", () => {
  const skips = async (agent) => (await agent.get("/_foyer/login", NAVIGATION)).status === 302;

  test("goes straight to the only provider, and only when it is set and there is no other method", async () => {
    const foyer = await startFoyer();
    expect(await skips(foyer.agent())).toBe(false);
    foyer.reconfigure({ skipSignInPage: true });
    const { location } = await foyer.agent().navigate("/report", { stopAt: /start/ });
    expect(location).toBe(`${foyer.url}/_foyer/start/idp?next=%2Freport`);
    expect(await skips(await foyer.signIn(ADA))).toBe(false);
    foyer.reconfigure({ passwords: { users: [{ username: "ada", hash: HASH }] } });
    expect(await skips(foyer.agent())).toBe(false);
  });

  test.each([
    ["oidc", "Continue with"],
    ["google", "Choose an account"],
  ])("shows the page after a refusal, unless the provider always shows its chooser: %s", async (type, words) => {
    const { provider } = await startIdp();
    const foyer = await startFoyer({ providers: [{ ...provider, type }] }, { clock: Date.now });
    const agent = foyer.agent();
    const callback = await callbackFor(agent, "eve@example.org", "/");
    foyer.reconfigure({ skipSignInPage: true });
    const page = await agent.click(await agent.navigate(callback), "Use another account");
    expect(page.text).toContain(words);
  });

  test.each(["publicUrl", "another host"])("shows the page after a sign-out at %s", async (where) => {
    const foyer = await startFoyer((place) => ({ ...withWiki(place), skipSignInPage: true }));
    const origin = where === "publicUrl" ? foyer.url : WIKI;
    const agent = await foyer.signIn(ADA);
    await agent.navigate(`${origin}/`);
    const { json } = await agent.send("POST", `${origin}/_foyer/logout`, { next: "/news/1" });
    expect((await agent.navigate(json.next)).url).toBe(`${origin}/news/1`);
    expect((await agent.navigate(`${origin}/`)).url).toContain(`${foyer.url}/_foyer/login`);
  });
});

describe("signing out", () => {
  test("goes on to next only if that is a public page of an app", async () => {
    const foyer = await startFoyer(withWiki);
    const signedOut = `${foyer.url}/_foyer/signed-out`;
    for (const [next, expected] of [
      ["/news/1?page=2", `${foyer.url}/news/1?page=2`],
      [`${WIKI}/news/1`, `${WIKI}/news/1`],
      [undefined, signedOut],
      ["/private", signedOut],
      ["/news/..%2fprivate", signedOut],
      ["https://example.org/news/1", signedOut],
      ["//example.org/news/1", signedOut],
      [`/news/${"x".repeat(2000)}`, signedOut],
    ]) {
      const agent = await foyer.signIn(ADA);
      expect((await agent.send("POST", "/_foyer/logout", { next })).json).toEqual({ next: expected });
      expect((await agent.get("/_foyer/me")).json.authenticated).toBe(false);
    }
  });

  test("never goes on to one of Foyer's own routes, which could start a sign-in", async () => {
    const foyer = await startFoyer({ rules: [{ path: "/**", access: "public" }] });
    const { json } = await (await foyer.signIn(ADA)).send("POST", "/_foyer/logout", { next: "/_foyer/start/idp" });
    expect(json.next).toBe(`${foyer.url}/_foyer/signed-out`);
  });

  test("carries a link's next through the question", async () => {
    const foyer = await startFoyer(withWiki);
    const { text } = await (await foyer.signIn(ADA)).navigate("/_foyer/logout?next=/news/1");
    expect(text).toContain(`name="next" value="${foyer.url}/news/1"`);
  });
});
