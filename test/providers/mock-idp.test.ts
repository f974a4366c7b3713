import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { sha256 } from "../../src/crypto/digest.ts";
import { Agent } from "../support/agent.ts";
import { runCommand, startCommand } from "../support/command.ts";
import { MINUTE, startFoyer, testClock } from "../support/foyer.ts";
import { openPicker, startIdp } from "../support/idp.ts";
import { startDouble } from "./doubles/stand.ts";

const BACK = "https://app.example.com/back";
const VERIFIER = "v".repeat(43);

function authorize(idp, changes = {}) {
  const pkce = { code_challenge: sha256(VERIFIER), code_challenge_method: "S256" };
  const request = { client_id: "mock-client", redirect_uri: BACK, response_type: "code", scope: "openid", state: "s" };
  return new Agent(idp.issuer).get(`/authorize?${new URLSearchParams({ ...request, ...pkce, ...changes })}`);
}

describe("the mock provider", () => {
  test.each([
    [{ client_id: "other" }, "invalid_client"],
    [{ redirect_uri: `${BACK}/` }, "redirect_uri_mismatch"],
    [{ response_type: "token" }, "unsupported_response_type"],
    [{ code_challenge_method: "plain" }, "invalid_request"],
    [{ state: "" }, "invalid_request"],
    [{ scope: "openid groups" }, "invalid_scope"],
  ])("answers %j on its own page", async (changes, code) => {
    const answer = await authorize(await startIdp({ redirectUris: [BACK] }), changes);
    expect(answer).toMatchObject({ status: 400, location: undefined, text: expect.stringContaining(code) });
  });

  test("redeems a code once, in time, for its own client, verifier and redirect URI", async () => {
    const clock = testClock();
    const idp = await startDouble(undefined, { clock });
    const issue = async (changes) =>
      new URL((await authorize(idp, { account: "ada@example.com", ...changes })).location).searchParams.get("code");
    const redeem = async (code, changes) => {
      const client = { client_id: "mock-client", client_secret: "mock-secret", redirect_uri: BACK };
      const form = { grant_type: "authorization_code", code, code_verifier: VERIFIER, ...client, ...changes };
      return (await new Agent(idp.issuer).post("/token", { form })).json.error;
    };
    const [code, late, long] = [await issue(), await issue(), "v".repeat(171)];
    expect([await redeem(code), await redeem(code)]).toEqual([undefined, "invalid_grant"]);
    expect(await redeem(await issue(), { client_secret: "wrong" })).toBe("invalid_client");
    expect(await redeem(await issue(), { code_verifier: "w".repeat(43) })).toBe("invalid_grant");
    expect(await redeem(await issue({ code_challenge: sha256(long) }), { code_verifier: long })).toBe("invalid_grant");
    expect(await redeem(await issue(), { redirect_uri: `${BACK}/` })).toBe("redirect_uri_mismatch");
    clock.advance(10 * MINUTE);
    expect(await redeem(late)).toBe("invalid_grant");
  });

  test("says so where its port is taken", async () => {
    const { port } = new URL((await startIdp()).issuer);
    await expect(startIdp({ port: Number(port) })).rejects.toThrow(`Port ${port} is in use`);
  });
});

describe("foyer mock-idp", () => {
  test("prints an entry that signs its accounts in, and stops cleanly", async () => {
    const running = startCommand(["mock-idp", "--port", "0", "--account", "lin@example.com"]);
    const [entry] = await running.waitFor(/providers:.*(?=Press)/s);
    const agent = (await startFoyer(parse(entry))).agent();
    const page = await agent.click(await openPicker(agent), "lin@example.com");
    expect(page.json.headers["remote-email"]).toBe("lin@example.com");
    expect(await running.stop()).toBe(0);
  });

  test("and the examples default to a port that fetch does not block", async () => {
    const [, ofCommand] = /default:\s+(\d+)/.exec((await runCommand(["mock-idp", "--help"])).stdout);
    const launcher = readFileSync(new URL("../../examples/launch.js", import.meta.url), "utf8");
    const [, ofExamples] = /"mock-port".*"(\d+)"/.exec(launcher);
    // This dispatcher dials nothing. fetch refuses a blocked port before it gets that far.
    const dispatcher = { dispatch: () => expect.fail("dialled") };
    const outcome = (port) => fetch(`http://127.0.0.1:${port}`, { dispatcher }).catch(({ cause }) => cause.message);
    expect(await Promise.all([ofCommand, ofExamples, 4190].map(outcome))).toEqual(["dialled", "dialled", "bad port"]);
  });

  test("takes a bad email address as a wrong call", async () => {
    expect(await runCommand(["mock-idp", "--account", "lin"])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("That is not an email address"),
    });
  });
});
