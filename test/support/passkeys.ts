import { createHash, createPrivateKey, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { isoCBOR } from "@simplewebauthn/server/helpers";

/**
 * Gives a Chromium page a built-in authenticator that verifies its user. It needs a host name such as localhost. It
 * answers the sign-in page's autofill at once, which signs the page in, unless `setPresent(false)` holds it back.
 */
export async function addVirtualAuthenticator(page) {
  const devTools = await page.context().newCDPSession(page);
  await devTools.send("WebAuthn.enable");
  const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
  const options = { protocol: "ctap2", transport: "internal", ...abilities };
  const device = await devTools.send("WebAuthn.addVirtualAuthenticator", { options });
  return {
    credentials: async () => (await devTools.send("WebAuthn.getCredentials", device)).credentials,
    setPresent: (enabled) => devTools.send("WebAuthn.setAutomaticPresenceSimulation", { ...device, enabled }),
    setVerified: (isUserVerified) => devTools.send("WebAuthn.setUserVerified", { ...device, isUserVerified }),
  };
}

const sha256 = (data) => createHash("sha256").update(data).digest();
const text = (bytes) => Buffer.from(bytes).toString("base64url");
const [PRESENT, VERIFIED, HAS_KEY] = [0x01, 0x04, 0x40];

/**
 * One passkey in software, for answers that no browser would give. `faults` override what it would say. `saved` is what
 * an earlier one's `save` returned.
 */
export function softPasskey(origin, id = randomBytes(16), saved = undefined) {
  const privateKey = saved
    ? createPrivateKey({ key: saved.key, format: "jwk" })
    : generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey;
  let userHandle = saved?.userHandle;
  const partsOf = (type, { challenge }, faults, flags) => {
    const { party = new URL(origin).hostname, isVerified = true, counter = 0 } = faults;
    const tail = Buffer.from([flags | PRESENT | (isVerified ? VERIFIED : 0), 0, 0, 0, counter]);
    const client = Buffer.from(JSON.stringify({ type, challenge, origin: faults.origin ?? origin }));
    return { client, data: Buffer.concat([sha256(party), tail]) };
  };
  const credential = (response) => ({ id: text(id), rawId: text(id), type: "public-key", response });
  return {
    id,
    save: () => ({ id: text(id), userHandle, key: privateKey.export({ format: "jwk" }) }),
    create(options, faults = {}) {
      userHandle = options.user.id;
      const { client, data } = partsOf("webauthn.create", options, faults, HAS_KEY);
      const { x, y } = privateKey.export({ format: "jwk" });
      const point = [x, y].map((part, at) => [-2 - at, Buffer.from(part, "base64url")]);
      const key = isoCBOR.encode(new Map([[1, 2], [3, -7], [-1, 1], ...point]));
      const authData = Buffer.concat([data, Buffer.alloc(16), Buffer.from([0, id.length]), id, key]);
      const attestation = new Map(Object.entries({ fmt: faults.format ?? "none", attStmt: new Map(), authData }));
      return credential({ clientDataJSON: text(client), attestationObject: text(isoCBOR.encode(attestation)) });
    },
    get(options, faults = {}) {
      const { client, data } = partsOf("webauthn.get", options, faults, 0);
      return credential({
        clientDataJSON: text(client),
        authenticatorData: text(data),
        signature: text(sign("sha256", Buffer.concat([data, sha256(client)]), privateKey)),
        userHandle: faults.userHandle ?? userHandle,
      });
    },
  };
}

/** Runs a ceremony at one of Foyer's routes as the page's script does. `answer` turns options into a credential. */
export async function ceremony(agent, route, answer, fields = {}) {
  const options = await agent.send("POST", `/_foyer${route}/options`, fields);
  if (options.status !== 200) return options;
  return agent.send("POST", `/_foyer${route}`, { ...fields, credential: answer(options.json) });
}
