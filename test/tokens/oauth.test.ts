import * as client from "openid-client";
import { describe, expect, test } from "vitest";
import { NAVIGATION } from "../support/agent.ts";
import { DAY, MINUTE, SECOND, startFoyer } from "../support/foyer.ts";
import {
  ADA,
  answerDevice,
  authorization,
  BOB,
  CALLBACK,
  confirmedCode,
  oauth,
  outcome,
  startDevice,
  submit,
  threeApps,
  using,
  VAULT,
  WIKI,
} from "./support.ts";

async function start() {
  const foyer = await startFoyer(threeApps({ signIn: ["password"] }));
  return { foyer, ada: await foyer.signIn(ADA), exchange: (form) => oauth(foyer.agent(), "token", form) };
}

describe("openid-client, from the metadata alone", () => {
  const discover = (foyer) =>
    client.discovery(new URL(`${foyer.url}/_foyer`), "foyer-cli", undefined, client.None(), {
      algorithm: "oauth2",
      execute: [client.allowInsecureRequests],
    });

  test("signs in through the browser, and revokes", async () => {
    const { foyer, ada } = await start();
    const config = await discover(foyer);
    const pkceCodeVerifier = client.randomPKCECodeVerifier();
    const url = client.buildAuthorizationUrl(config, {
      redirect_uri: CALLBACK,
      code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
      code_challenge_method: "S256",
    });
    const { location } = await submit(ada, await ada.navigate(url.href));
    const { access_token: token } = await client.authorizationCodeGrant(config, new URL(location), {
      pkceCodeVerifier,
    });
    expect(await using(foyer, token, WIKI)).toBe("200");
    await client.tokenRevocation(config, token);
    expect(await using(foyer, token, WIKI)).toBe("401 invalid_token");
  });

  test("signs in with a device code", async () => {
    const { foyer, ada } = await start();
    const config = await discover(foyer);
    const device = await client.initiateDeviceAuthorization(config, {});
    const polling = client.pollDeviceAuthorizationGrant(config, device);
    await answerDevice(ada, device);
    expect(await using(foyer, (await polling).access_token)).toBe("200");
  });
});

describe("the authorization endpoint", () => {
  test("sends a stranger to sign in and back, and gives no code until the person confirms", async () => {
    const { foyer, ada } = await start();
    const { url } = authorization();
    expect(new URL((await foyer.agent().get(url, NAVIGATION)).location).searchParams.get("next")).toBe(url);
    const page = await ada.get(`${url}&decision=allow`, NAVIGATION);
    expect(page).toMatchObject({ status: 200, headers: { "x-frame-options": "DENY" } });
    expect((await submit(ada, page, { csrfToken: "" })).status).toBe(403);
    const { searchParams } = new URL((await submit(ada, page, { decision: "deny" })).location);
    expect(Object.fromEntries(searchParams)).toMatchObject({ error: "access_denied", state: "a state" });
    expect(searchParams.has("code")).toBe(false);
  });

  test("redirects to loopback and nowhere else", async () => {
    const { ada } = await start();
    const page = await ada.navigate(authorization().url);
    for (const redirect_uri of ["http://[::1]:8000/a?b=c", "http://localhost:8000", "http://127.0.0.1/"]) {
      expect((await submit(ada, page, { redirect_uri })).location).toContain(new URL(redirect_uri).href);
    }
    for (const redirect_uri of [
      ...["https://example.org/", "http://127.0.0.1.example.org/", "http://127.0.0.1@example.org/", ""],
      ...["http://127.0.0.1:80@example.org/", "http://127.0.0.1\\@example.org/", "http://app.localhost/"],
      ...[
        "http://example.org/?http://127.0.0.1/",
        "http://127.0.0.1/#x",
        "http://127.0.0.1:99999/",
        "app://127.0.0.1/",
      ],
    ]) {
      const asked = await ada.get(authorization({ redirect_uri, response_type: "token" }).url);
      for (const answer of [asked, await submit(ada, page, { redirect_uri })]) {
        expect(answer, redirect_uri).toMatchObject({ status: 400, location: undefined });
      }
    }
    expect(outcome(await ada.get(`${authorization().url}&redirect_uri=${CALLBACK}`))).toBe("400 invalid_request");
    expect(outcome(await ada.get(authorization({ client_id: "other" }).url))).toBe("400 invalid_client");
  });

  test("tells the terminal what is wrong with its request", async () => {
    const { ada } = await start();
    for (const [changes, error] of [
      [{ code_challenge: "" }, "invalid_request"],
      [{ code_challenge_method: "plain" }, "invalid_request"],
      [{ response_type: "token" }, "unsupported_response_type"],
      [{ resource: "https://example.org" }, "invalid_target"],
      [{ scope: "x".repeat(1001) }, "invalid_scope"],
    ]) {
      expect(new URL((await ada.get(authorization(changes).url)).location).searchParams.get("error")).toBe(error);
    }
    expect(outcome(await ada.get(authorization({ resource: VAULT }).url))).toBe("403 forbidden");
  });
});

describe("a code", () => {
  test("gives a named token of 30 days, once, within the scope and resource that the person holds", async () => {
    const { foyer, ada, exchange } = await start();
    const form = await confirmedCode(ada, { scope: "topic:create foyer:admin", resource: WIKI, device_name: "laptop" });
    const { json } = await exchange(form);
    expect(json).toMatchObject({ token_type: "Bearer", scope: "topic:create", expires_in: (30 * DAY) / SECOND });
    const listed = { name: "Terminal on laptop", apps: ["wiki"], permissions: ["topic:create"] };
    expect(outcome(await exchange(form))).toBe("400 invalid_grant");
    expect((await ada.get("/_foyer/api/tokens")).json.tokens).toMatchObject([listed]);
    expect(await using(foyer, json.access_token, WIKI)).toBe("200");
  });

  test("is spent by a wrong verifier or address", async () => {
    const { ada, exchange } = await start();
    for (const wrong of [{ code_verifier: "x".repeat(43) }, { code_verifier: "" }, { redirect_uri: `${CALLBACK}2` }]) {
      const form = await confirmedCode(ada);
      expect(outcome(await exchange({ ...form, ...wrong }))).toBe("400 invalid_grant");
      expect(outcome(await exchange(form))).toBe("400 invalid_grant");
    }
    expect(outcome(await exchange(await confirmedCode(ada, {}, "too-short")))).toBe("400 invalid_grant");
  });

  test("lasts a minute, and no longer than the session that confirmed it", async () => {
    const { foyer, ada, exchange } = await start();
    const late = await confirmedCode(ada);
    foyer.clock.advance(MINUTE);
    expect(outcome(await exchange(late))).toBe("400 invalid_grant");
    const orphan = await confirmedCode(ada);
    await ada.send("POST", "/_foyer/logout", {});
    expect(outcome(await exchange(orphan))).toBe("400 invalid_grant");
  });
});

describe("a device code", () => {
  test("waits, slows a hasty terminal, and gives one token once the code is typed in any way", async () => {
    const { foyer, ada, exchange } = await start();
    const [device, other] = [await startDevice(foyer), await startDevice(foyer)];
    const polls = await Promise.all(Array.from({ length: 5 }, () => exchange(device.poll)));
    expect(new Set(polls.map(outcome))).toEqual(new Set(["400 authorization_pending", "400 slow_down"]));
    const typed = device.user_code.toLowerCase().replace("-", "+");
    const page = await ada.navigate(`${device.verification_uri}?user_code=${typed}`);
    expect(page.text).toContain(device.user_code);
    expect((await submit(ada, page, { csrfToken: "" })).status).toBe(403);
    foyer.clock.advance(2 * SECOND);
    expect(outcome(await exchange(device.poll))).toBe("400 authorization_pending");

    expect((await submit(ada, page)).status).toBe(200);
    expect(outcome(await exchange(other.poll))).toBe("400 authorization_pending");
    expect(await using(foyer, (await exchange(device.poll)).json.access_token)).toBe("200");
    expect(outcome(await exchange(device.poll))).toBe("400 invalid_grant");
  });

  test("is answered once: nobody can overturn a refusal", async () => {
    const { foyer, ada, exchange } = await start();
    const device = await startDevice(foyer);
    const bob = await foyer.signIn(BOB);
    const page = await bob.navigate(device.verification_uri_complete);
    await answerDevice(ada, device, "deny");
    expect(await submit(bob, page)).toMatchObject({
      status: 400,
      text: expect.stringContaining("No terminal is waiting"),
    });
    expect(outcome(await exchange(device.poll))).toBe("400 access_denied");
  });

  test("expires after ten minutes, confirmed or not", async () => {
    const { foyer, ada, exchange } = await start();
    const [confirmed, waiting] = [await startDevice(foyer), await startDevice(foyer)];
    foyer.clock.advance(9 * MINUTE);
    await answerDevice(ada, confirmed);
    foyer.clock.advance(MINUTE);
    expect(outcome(await exchange(confirmed.poll))).toBe("400 expired_token");
    expect((await ada.navigate(waiting.verification_uri_complete)).status).toBe(400);
  });
});

test("the terminal's endpoints refuse in OAuth's own terms", async () => {
  const { foyer } = await start();
  const { poll, user_code } = await startDevice(foyer);
  for (const [endpoint, form, expected] of [
    ["token", { ...poll, client_id: "other" }, "400 invalid_client"],
    ["token", { grant_type: "refresh_token" }, "400 unsupported_grant_type"],
    ["token", { grant_type: "authorization_code" }, "400 invalid_request"],
    ["token", { ...poll, device_code: user_code }, "400 invalid_grant"],
    ["token", { grant_type: "authorization_code", code: poll.device_code }, "400 invalid_grant"],
    ["device", { client_id: "other" }, "400 invalid_client"],
    ["device", { resource: "https://example.org" }, "400 invalid_target"],
    ["revoke", {}, "400 invalid_request"],
    ["revoke", { token: "unknown" }, "200"],
  ]) {
    expect(outcome(await oauth(foyer.agent(), endpoint, form))).toBe(expected);
  }
});
