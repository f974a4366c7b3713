// Stands in for Google's Directory API. It lists a person's groups from a file, and checks no credential.
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { Hono } from "hono";
import { parse } from "yaml";

/** Foyer asks by subject, so `accounts` must have the mock provider's subjects. */
export function createDirectory(groupsFile, accounts) {
  return new Hono()
    .post("/token", (c) => c.json({ access_token: "stand-in" }))
    .get("/admin/directory/v1/groups", (c) => {
      const member = accounts.find(({ subject }) => subject === c.req.query("userKey"))?.email;
      const all = Object.entries(parse(readFileSync(groupsFile, "utf8")));
      return c.json({ groups: all.filter(([, members]) => members.includes(member)).map(([email]) => ({ email })) });
    });
}

/** A service account's key, as Google's console gives it out, for the stand-in at `url`. */
export function serviceAccountKey(url) {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return JSON.stringify({
    type: "service_account",
    client_email: "foyer@project.example.com",
    private_key: privateKey.export({ type: "pkcs8", format: "pem" }),
    token_uri: `${url}/token`,
  });
}
