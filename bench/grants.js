// Measures code grants and refresh grants a second, for Foyer on SQLite and for `oidc-provider` in memory.
import { createPublicKey, verify } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { Pool } from "undici";
import { sha256 } from "../dist/crypto/digest.js";
import { randomToken } from "../dist/crypto/random.js";
import { startFoyer } from "./cases.js";
import { cpuSeconds, freePort, median, SERVER_CORE, start } from "./processes.js";
import { emailOf } from "./seed.js";

/** So many that nobody nears Foyer's limits on one person's codes and on one grant's refreshes. */
const PEOPLE = 1000;
const CONNECTIONS = 32;
const ROUNDS = 5;
/** Foyer reviews a new grant within this time of its answer, and that counts towards its processor time. */
const SETTLE_MS = 300;
const CLIENT = {
  id: "wiki",
  secret: randomToken(),
  redirectUri: "https://wiki.example.com/callback",
  scope: "openid email profile",
};
const TOKEN_HEADERS = {
  authorization: `Basic ${btoa(`${CLIENT.id}:${CLIENT.secret}`)}`,
  "content-type": "application/x-www-form-urlencoded",
};

async function forEachPerson(people, work) {
  const waiting = people.values();
  const worker = async () => {
    for (const person of waiting) await work(person);
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, worker));
}

/** An app's side of both grants. It fails on any answer that is not right. */
async function relyingParty(server, issuer) {
  const metadata = await (await fetch(`${issuer}/.well-known/openid-configuration`)).json();
  const key = createPublicKey({ format: "jwk", key: (await (await fetch(metadata.jwks_uri)).json()).keys[0] });
  const pool = new Pool(server.url, { connections: CONNECTIONS });
  const send = async (url, options) => {
    const { statusCode, headers, body } = await pool.request({ path: url.replace(server.url, ""), ...options });
    return { statusCode, headers, text: await body.text() };
  };

  async function redeem(person, form, nonce) {
    const body = new URLSearchParams(form).toString();
    const { statusCode, text } = await send(metadata.token_endpoint, { method: "POST", headers: TOKEN_HEADERS, body });
    if (statusCode !== 200) throw new Error(`${issuer} refused a grant: ${text}`);
    const tokens = JSON.parse(text);
    const [header, payload, signature] = tokens.id_token.split(".");
    const claims = JSON.parse(Buffer.from(payload, "base64url"));
    const isSigned = verify("sha256", Buffer.from(`${header}.${payload}`), key, Buffer.from(signature, "base64url"));
    const isTheirs = claims.email === person.email && claims.aud === CLIENT.id && (!nonce || claims.nonce === nonce);
    const isRotated = tokens.refresh_token && tokens.refresh_token !== person.refreshToken;
    if (!isSigned || !isTheirs || !isRotated || !tokens.access_token) throw new Error(`${issuer} gave wrong tokens`);
    person.refreshToken = tokens.refresh_token;
  }

  /** Only a person who has no session yet is sent anywhere but back to the app. */
  async function authorize(person, query) {
    const jar = [];
    for (let url = `${metadata.authorization_endpoint}?${query}`; ; ) {
      const { headers, text } = await send(url, {
        method: "GET",
        headers: { cookie: person.cookie ?? jar.join("; ") },
      });
      if (!person.cookie) jar.push(...[headers["set-cookie"] ?? []].flat().map((line) => line.split(";")[0]));
      url = headers.location;
      if (url?.startsWith(CLIENT.redirectUri)) {
        person.cookie ??= jar.filter((cookie) => cookie.startsWith("_session")).join("; ");
        return new URL(url).searchParams;
      }
      if (person.cookie || !url) throw new Error(`${issuer} gave no code: ${text}`);
    }
  }

  return {
    async code(person) {
      const [state, nonce, verifier] = [randomToken(), randomToken(), randomToken()];
      const request = { client_id: CLIENT.id, redirect_uri: CLIENT.redirectUri, scope: CLIENT.scope, state, nonce };
      const pkce = { code_challenge: sha256(verifier), code_challenge_method: "S256" };
      const query = new URLSearchParams({ response_type: "code", ...request, ...pkce, login_hint: person.email });
      const answer = await authorize(person, query);
      if (answer.get("state") !== state || !answer.has("code")) throw new Error(`${issuer} answered ${answer}`);
      const proof = { code: answer.get("code"), redirect_uri: CLIENT.redirectUri, code_verifier: verifier };
      await redeem(person, { grant_type: "authorization_code", ...proof }, nonce);
    },
    refresh: (person) => redeem(person, { grant_type: "refresh_token", refresh_token: person.refreshToken }),
    close: () => pool.close(),
  };
}

async function foyerSubject(world) {
  const oidc = { clientSecret: CLIENT.secret, redirectUris: [CLIENT.redirectUri] };
  const apps = [{ name: CLIENT.id, url: new URL(CLIENT.redirectUri).origin, allow: { roles: ["staff"] }, oidc }];
  const { server, callers } = await startFoyer("gateway", world, { apps }, { people: PEOPLE });
  const people = callers.map(({ cookie }, at) => ({ cookie, email: emailOf(at) }));
  return { server, people, app: await relyingParty(server, `${server.url}/_foyer`), code: [], refresh: [] };
}

async function peerSubject() {
  const port = await freePort();
  const script = fileURLToPath(new URL("servers/oidc-provider.js", import.meta.url));
  const server = await start(SERVER_CORE, port, [process.execPath, script, port, JSON.stringify(CLIENT)]);
  const people = Array.from({ length: PEOPLE }, (_, at) => ({ email: emailOf(at) }));
  return { server, people, app: await relyingParty(server, server.url), code: [], refresh: [] };
}

/** Gives every person one grant of this type. */
async function measure({ server, people, app }, type) {
  const [before, startedAt] = [cpuSeconds(server), performance.now()];
  await forEachPerson(people, app[type]);
  const rate = (PEOPLE * 1000) / (performance.now() - startedAt);
  await sleep(SETTLE_MS);
  return { rate, cpuMs: ((cpuSeconds(server) - before) * 1000) / PEOPLE };
}

function rowOf(what, ours, theirs) {
  const ratio = median(ours.map(({ rate }, round) => rate / theirs[round].rate));
  const figures = (runs) => {
    const [rate, cpuMs] = ["rate", "cpuMs"].map((figure) => median(runs.map((run) => run[figure])));
    return `${Math.round(rate).toLocaleString("en")} a second at ${cpuMs.toFixed(2)} ms of the core each`;
  };
  const figure = `${ratio.toFixed(2)} × oidc-provider: ${figures(ours)}, against ${figures(theirs)}`;
  return [what, figure, "1 ×", ratio >= 1];
}

export async function grantRates(world) {
  const subjects = [await foyerSubject(world), await peerSubject()];
  // The first two rounds are the warm-up.
  for (let round = -2; round < ROUNDS; round++) {
    for (const type of ["code", "refresh"]) {
      for (const subject of round % 2 ? subjects : subjects.toReversed()) {
        const run = await measure(subject, type);
        if (round >= 0) subject[type].push(run);
      }
    }
  }
  for (const { app, server } of subjects) await app.close().then(() => server.stop());
  const [foyer, peer] = subjects;
  return [rowOf("Code grants", foyer.code, peer.code), rowOf("Refresh grants", foyer.refresh, peer.refresh)];
}
