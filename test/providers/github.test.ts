import { describe, expect, test } from "vitest";
import { callbackFor } from "../support/idp.ts";
import { GitHub } from "./doubles/github.ts";
import { ADA, stand } from "./doubles/stand.ts";

const github = (account = {}, settings = {}) => stand(GitHub, { accounts: [{ email: ADA, ...account }], ...settings });
const others = (count, make) => Array.from({ length: count }, (_, at) => make(at));

describe("GitHub", () => {
  test("signs in by the primary address, with organisations and teams from every page", async () => {
    const emails = [
      ...others(120, (at) => ({ email: `${at}@example.org`, verified: true })),
      { email: ADA, primary: true, verified: true },
    ];
    const account = {
      emails,
      orgs: [...others(100, (at) => `org${at}`), "Acme"],
      teams: [...others(200, (at) => `Acme/t${at}`), "Acme/ops"],
    };
    const roles = { ops: { groups: ["acme:ops"] } };
    const { page, user } = await (await github(account, { allow: { groups: ["acme"] }, roles })).enter();
    expect(page.json.url).toBe("/report?from=1");
    expect(user).toMatchObject({ email: ADA, name: "ada", roles: ["ops"] });
    expect(user.groups).toHaveLength(302);
  });

  test.each([
    ["a primary address that is not verified", [{ email: ADA, primary: true, verified: false }]],
    [
      "an address that is not the primary one",
      [
        { email: ADA, verified: true },
        { email: "ada@example.org", primary: true, verified: true },
      ],
    ],
  ])("does not admit by %s", async (_, emails) => {
    expect((await (await github({ emails })).enter()).status).toBe(403);
  });

  test("knows a person by number, not by login", async () => {
    const { idp, enter } = await github();
    const { user } = await enter();
    idp.accounts[0].login = "renamed";
    expect((await enter()).user.id).toBe(user.id);
    Object.assign(idp.accounts[0], { login: "ada", id: 7 });
    expect((await enter()).user.id).not.toBe(user.id);
    idp.accounts[0].id = null;
    expect((await enter()).cause).toContain("no numeric id");
  });

  test("does not take up an invitation, since it verifies an address only once", async () => {
    const { foyer, enter } = await github({}, { allow: { invited: true } });
    const invited = { id: "invited", email: ADA, invited: 1, groups: "[]", roles: "[]", created_at: 0 };
    await foyer.core.store.write(({ db }) => db.insertInto("users").values(invited).execute());
    expect((await enter()).status).toBe(403);
  });

  test("has its errors with status 200 taken as errors", async () => {
    const { enter } = await github({}, { keys: { clientSecret: "wrong" } });
    expect(await enter()).toMatchObject({
      status: 502,
      cause: expect.stringContaining("incorrect_client_credentials"),
    });
  });

  test("fails the sign-in where a list cannot be read", async () => {
    const { idp, enter } = await github();
    idp.routes["/api/v3/user/teams"] = () => Response.json({ message: "rate limit" }, { status: 403 });
    expect(await enter()).toMatchObject({ status: 502, user: undefined });
  });

  test.each([
    ["no iss", (url) => url.searchParams.delete("iss"), 200],
    ["another iss", (url) => url.searchParams.set("iss", "https://example.org"), 502],
    ["access_denied", (url) => url.searchParams.set("error", "access_denied"), 400],
  ])("has a callback with %s answered", async (_, change, status) => {
    const agent = (await github()).foyer.agent();
    const url = new URL(await callbackFor(agent, ADA));
    change(url);
    expect((await agent.navigate(url.href)).status).toBe(status);
  });
});
