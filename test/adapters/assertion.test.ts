import { createServer } from "node:http";
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from "jose";
import { expect, test } from "vitest";
import { verifyAssertion } from "../../src/adapters/assertion.ts";
import { MINUTE, SECRET, startFoyer } from "../support/foyer.ts";
import { listen } from "../support/ports.ts";

/** Keys are cached by address, and a later test may be given an earlier one's port: all share the one secret. */
async function start() {
  const foyer = await startFoyer({ roles: { editor: { groups: ["writers"], permissions: ["topic:create"] } } });
  const ada = await foyer.signIn("ada@example.com", { name: "Ada", groups: ["writers"] });
  const assertion = async () => (await ada.get("/")).json.headers["foyer-assertion"];
  return { foyer, ada, assertion, options: { issuer: foyer.url, audience: `${foyer.url}/` } };
}

test("an assertion that came through the proxy names the caller, also while Foyer is down", async () => {
  const { foyer, ada, assertion, options } = await start();
  const sent = await assertion();
  expect(await verifyAssertion(sent, options)).toEqual({
    ...(await ada.get("/_foyer/me")).json.user,
    groupsTruncated: false,
  });
  await foyer.stop();
  expect((await verifyAssertion(sent, options)).roles).toEqual(["editor"]);
});

test("one that is missing, altered, unsigned, expired, or for another app or issuer names nobody", async () => {
  const { foyer, assertion, options } = await start();
  const sent = await assertion();
  const [head, payload, signature] = sent.split(".");
  const claims = { ...JSON.parse(Buffer.from(payload, "base64url")), roles: ["admin"] };
  const altered = `${head}.${Buffer.from(JSON.stringify(claims)).toString("base64url")}.${signature}`;
  for (const bad of [undefined, null, "", "a.b.c", [sent, sent], altered, new UnsecuredJWT(claims).encode()]) {
    expect(await verifyAssertion(bad, options)).toBeUndefined();
  }
  const others = [
    { audience: "https://other.example.org" },
    { issuer: "https://other.example.org", jwksUrl: `${foyer.url}/_foyer/jwks.json` },
    { clock: () => Date.now() + 6 * MINUTE },
  ];
  for (const other of others) expect(await verifyAssertion(sent, { ...options, ...other })).toBeUndefined();
});

test("only ES256 counts, whatever keys are published", async () => {
  const { publicKey, privateKey } = await generateKeyPair("ES384");
  const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] });
  const url = await listen(createServer((_, response) => response.end(keys)));
  const jwt = new SignJWT({ iss: url, aud: url, sub: "a" })
    .setExpirationTime("5m")
    .setProtectedHeader({ alg: "ES384" });
  expect(await verifyAssertion(await jwt.sign(privateKey), { issuer: url, audience: url })).toBeUndefined();
});

test("a rotated secret's key is fetched", async () => {
  const { foyer, assertion, options } = await start();
  await verifyAssertion(await assertion(), options);
  foyer.reconfigure({ secret: [`new-${SECRET}`, SECRET] });
  const sent = await assertion();
  await expect.poll(async () => (await verifyAssertion(sent, options))?.email).toBe("ada@example.com");
});

test("keys that cannot be had, and options that would skip a check, are errors", async () => {
  const { foyer, assertion, options } = await start();
  const sent = await assertion();
  await expect(verifyAssertion(sent, { ...options, jwksUrl: `${foyer.url}/none` })).rejects.toThrow(
    "could not be fetched",
  );
  await expect(verifyAssertion(sent, { issuer: foyer.url })).rejects.toThrow("needs `audience`");
  await expect(verifyAssertion(undefined, { ...options, issuer: "http://example.com" })).rejects.toThrow("plain http");
});
