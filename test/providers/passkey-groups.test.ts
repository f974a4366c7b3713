// Checks when an invited account's passkey holds the Workspace groups of the Google account that is bound to it.
import { expect, test } from "vitest";
import { accountsWithIds } from "../../src/accounts/account.ts";
import { waysIn } from "../../src/accounts/ways-in.ts";
import { providerTasks } from "../../src/engine/tasks/providers.ts";
import { threeProviders } from "../accounts/support.ts";
import { errorOf, newcomer, startSite } from "../factors/setup.ts";
import { HOUR, MINUTE, testClock } from "../support/foyer.ts";
import { ceremony } from "../support/passkeys.ts";
import { ADA, enter, startDouble, tokenOf } from "./doubles/stand.ts";
import { Workspace } from "./doubles/workspace.ts";

const OPS = "ops@example.com";

/** An invited member of the group, signed in by passkey, who has been through Google once and has signed out there. */
async function start() {
  const clock = testClock();
  const idp = await startDouble(Workspace, { clock });
  idp.members[ADA] = [OPS];
  const providers = (passkeys, more) => [
    { ...idp.entry(), directory: { ...idp.entry().directory, passkeys }, ...more },
  ];
  const roles = { ops: { groups: [OPS] } };
  const settings = { providers: providers(true), allow: { invited: true }, roles, app: { allow: { roles: ["ops"] } } };
  const foyer = await startSite(settings, { clock });
  const { agent, passkey, userId } = await newcomer(foyer, ADA);
  const outcome = async () => {
    const { status, json } = await agent.get("/report");
    return status === 200 ? "200" : `${status} ${json.error}`;
  };
  expect(await outcome()).toBe("403 forbidden");
  await (await enter(foyer)).agent.send("POST", "/_foyer/logout");
  expect(await outcome()).toBe("200");
  const refresh = () => providerTasks[0].run(foyer.core, new AbortController().signal);
  return { idp, foyer, clock, providers, agent, passkey, userId, outcome, refresh };
}

test("a passkey holds the directory's groups until the directory takes them away", async () => {
  const { idp, foyer, clock, agent, userId, outcome, refresh } = await start();
  const token = await tokenOf(foyer, agent);
  const [account] = await accountsWithIds(foyer.core.store.db, [userId]);
  const way = waysIn(foyer.core.compiled, account, clock()).find(({ method }) => method === "passkey");
  expect([await token(), way.standing.principal.roles]).toEqual([200, ["ops"]]);
  idp.members[ADA] = [];
  clock.advance(30 * MINUTE);
  await refresh();
  expect([await outcome(), await token()]).toEqual(["403 forbidden", 403]);
});

test("a passkey's groups expire, and are kept fresh for someone who is not signed in", async () => {
  const { clock, agent, passkey, outcome, refresh } = await start();
  clock.advance(HOUR);
  expect(await outcome()).toBe("403 forbidden");
  await agent.send("POST", "/_foyer/logout");
  await refresh();
  await ceremony(agent, "/passkey", passkey.get);
  expect(await outcome()).toBe("200");
});

test("a passkey holds no group from a directory that is not asked to share them, or whose provider does not count", async () => {
  const { foyer, providers, outcome } = await start();
  const usual = { providers: providers(true), allow: { invited: true } };
  for (const change of [
    { providers: providers(undefined) },
    { providers: providers(true, { enabled: false }) },
    { providers: providers(true, { hostedDomains: ["example.org"] }) },
    { allow: { invited: true, from: { google: { domains: ["example.org"] } } } },
  ]) {
    foyer.reconfigure({ ...usual, ...change });
    expect(await outcome()).toBe("403 forbidden");
  }
  foyer.reconfigure(usual);
  expect(await outcome()).toBe("200");
});

test("a passkey loses the groups when a sign-in through the bound account is refused", async () => {
  const { idp, foyer, outcome } = await start();
  foyer.reconfigure({ allow: { invited: true, from: { google: { domains: ["example.com"] } } } });
  idp.tokenClaims = { email: "ada@example.org" };
  expect((await enter(foyer)).code).toBe("not_allowed");
  expect(await outcome()).toBe("403 forbidden");
});

test("a passkey loses the groups when a reload refuses the sessions of the bound account", async () => {
  const { foyer, providers, outcome } = await start();
  const { staff } = await threeProviders();
  foyer.reconfigure({ providers: [...providers(true), staff] });
  const google = (await enter(foyer)).agent;
  // Another provider renames the account, while Google still states the earlier email address.
  for (const email of [ADA, "ada@example.org"]) await foyer.signIn(email, { provider: "staff", subject: "ada" });
  expect(await outcome()).toBe("200");
  foyer.reconfigure({ allow: { invited: true, from: { google: { domains: ["example.org"] } } } });
  expect([errorOf(await google.get("/report")), await outcome()]).toEqual(["403 not_allowed", "403 forbidden"]);
});
