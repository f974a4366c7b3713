import { execFileSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { join } from "node:path";
import { exportJWK, SignJWT, UnsecuredJWT } from "jose";
import { describe, expect, test } from "vitest";
import { loadConfig } from "../../src/config/load.ts";
import { examineWorkloads } from "../../src/doctor/workloads.ts";
import { openEvents } from "../shapes/streams.ts";
import { AUDIENCE, bearer, newSigningKey, signJobToken, startActionsIssuer } from "../support/actions-issuer.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { runCommand } from "../support/command.ts";
import { HOUR, MINUTE, startFoyer, writeConfig } from "../support/foyer.ts";
import { listen } from "../support/ports.ts";
import { needing } from "../support/programs.ts";

const GITHUB = "https://token.actions.githubusercontent.com";
const PRIVATE_KEY = generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" });

async function start(keys = {}, settings = {}, options = {}) {
  const issuer = await startActionsIssuer();
  const foyer = await startFoyer({ workloads: [{ ...issuer.workload, ...keys }], ...settings }, options);
  return { issuer, foyer, ask: askerOf(foyer) };
}

function askerOf(foyer) {
  return async (token, path = "/deploy") => {
    const { status, json } = await foyer.agent().get(path, bearer(await token));
    return json?.error ?? status;
  };
}

function selfSigned() {
  const cwd = scratchFolder();
  const line = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=cluster -keyout key -out cert";
  execFileSync("openssl", [...line.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], { cwd, stdio: "ignore" });
  return { cert: readFileSync(join(cwd, "cert"), "utf8"), key: readFileSync(join(cwd, "key"), "utf8") };
}

describe("a workload's token", () => {
  test("must have the audience and every claim, and be in date", async () => {
    const claims = { repository_id: 42, ref: ["refs/heads/main", "refs/heads/next"], ref_protected: true };
    const { issuer, foyer, ask } = await start({ claims });
    const soon = Math.floor(Date.now() / 1000);
    for (const changes of [{}, { ref: "refs/heads/next" }, { aud: ["a", AUDIENCE] }, { repository_id: 42 }])
      expect([changes, await ask(issuer.token(changes))]).toEqual([changes, 200]);
    for (const changes of [
      { ref: "refs/heads/mainline" },
      { ref: undefined },
      { ref_protected: "false" },
      { repository_id: { id: "42" } },
      { aud: "https://shop.example.com" },
      { exp: undefined },
      { exp: soon - 1 },
      { nbf: soon + 120 },
    ])
      expect([changes, await ask(issuer.token(changes))]).toEqual([changes, "invalid_token"]);
    expect(foyer.logs).toContainEqual(expect.objectContaining({ error: expect.stringContaining('"ref" is not what') }));
    const events = (await foyer.audit()).map(({ event, actor, reason }) => [event, actor ?? reason]);
    expect(events).toContainEqual(["workload.verify", "service:deploy"]);
    expect(events).toContainEqual(["access", "invalid_token"]);
  });

  test("admits no other token that has its signature", async () => {
    const { issuer, ask } = await start();
    const token = await issuer.token({ run_id: "1" });
    const copy = (await issuer.token({ run_id: "2" })).replace(/[^.]+$/, token.split(".")[2]);
    expect([await ask(token), await ask(copy), await ask(token)]).toEqual([200, "invalid_token", 200]);
  });

  test("must be signed by the issuer", async () => {
    const { issuer, ask } = await start();
    const claims = { iss: issuer.url, aud: AUDIENCE, repository_id: "42", exp: Math.floor(Date.now() / 1000) + 300 };
    const forgeries = [
      signJobToken(issuer.url, { ...(await newSigningKey()), kid: issuer.key.kid }),
      new UnsecuredJWT(claims).encode(),
      new SignJWT(claims).setProtectedHeader({ alg: "HS256", kid: issuer.key.kid }).sign(Buffer.from(issuer.key.jwk.n)),
    ];
    for (const token of forgeries) expect(await ask(token)).toBe("invalid_token");
  });

  test("is judged without waiting once it has been verified", async () => {
    const { issuer, foyer } = await start();
    const headers = { host: new URL(foyer.url).host, ...bearer(await issuer.token()) };
    const judge = () => foyer.engine.judge({ method: "GET", target: "/", headers, peer: "127.0.0.1" });
    expect((await judge()).kind).toBe("pass");
    expect(judge().kind).toBe("pass");
  });

  test("works only at its apps, and not at Foyer's own routes", async () => {
    const apps = [{ name: "app" }, { name: "shop", url: "https://shop.example.com" }];
    const { issuer, ask } = await start({ apps: ["shop"] }, { apps });
    expect(await ask(issuer.token(), "/_foyer/me")).toBe("credential_not_accepted");
    expect(await ask(issuer.token())).toBe("token_not_for_app");
  });

  test("stops working, streams included, when its workload is removed by a reload that is refused", async () => {
    const { issuer, foyer, ask } = await start();
    const token = await issuer.token();
    const stream = await openEvents(foyer.agent(), "/stream", bearer(token));
    const other = { ...issuer.workload, claims: { repository_id: 43 } };
    expect(() => foyer.reconfigure({ workloads: [other], basePath: "wrong" })).toThrow("basePath");
    for (const sent of [token, issuer.token({ repository_id: "43" })]) expect(await ask(sent)).toBe("unauthenticated");
    await expect.poll(() => stream.isOpen).toBe(false);
  });

  test("from the real oidc-provider admits its client and no other", async () => {
    const { default: Provider } = await import("oidc-provider");
    const server = createServer();
    const issuer = await listen(server);
    const { privateKey } = await newSigningKey();
    const client = {
      client_secret: "secret",
      grant_types: ["client_credentials"],
      redirect_uris: [],
      response_types: [],
    };
    const resource = { scope: "", audience: AUDIENCE, accessTokenFormat: "jwt" };
    const provider = new Provider(issuer, {
      clients: ["backup", "other"].map((id) => ({ client_id: id, ...client })),
      jwks: { keys: [await exportJWK(privateKey)] },
      cookies: { keys: ["a-key-for-tests"] },
      ttl: { ClientCredentials: 600 },
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: { enabled: true, getResourceServerInfo: () => resource },
      },
    });
    server.on("request", provider.callback());
    const tokenOf = async (id) => {
      const body = new URLSearchParams({ grant_type: "client_credentials", resource: AUDIENCE });
      const headers = { authorization: `Basic ${btoa(`${id}:secret`)}` };
      return (await (await fetch(`${issuer}/token`, { method: "POST", headers, body })).json()).access_token;
    };
    const workloads = [{ name: "backup", issuer, audience: AUDIENCE, claims: { client_id: "backup" } }];
    const ask = askerOf(await startFoyer({ workloads }));
    expect([await ask(tokenOf("backup")), await ask(tokenOf("other"))]).toEqual([200, "invalid_token"]);
  });
});

describe("the issuer's keys", () => {
  test("cannot be fetched at will by strangers", async () => {
    const { issuer, foyer, ask } = await start();
    expect(await ask(issuer.token({ repository_id: "43" }))).toBe("invalid_token");
    expect(issuer.requests).toEqual([]);
    const stranger = await newSigningKey();
    for (let count = 0; count < 20; count++) {
      expect(await ask(signJobToken(issuer.url, { ...stranger, kid: `key-${count}` }))).toBe("invalid_token");
      if (count === 10) foyer.reconfigure({});
    }
    expect(issuer.requests.filter((path) => path.endsWith("/jwks")).length).toBeLessThanOrEqual(5);
  });

  test("are followed through a rotation, and a withdrawn key's tokens stop within the hour", async () => {
    const { issuer, foyer, ask } = await start();
    const old = await issuer.token({ exp: Math.floor((Date.now() + 9 * HOUR) / 1000) });
    expect(await ask(old)).toBe(200);
    issuer.key = await newSigningKey();
    expect(await ask(issuer.token())).toBe(200);
    foyer.clock.advance(HOUR);
    expect(await ask(old)).toBe("invalid_token");
  });

  test("that cannot be had refuse the token, and doctor says why", async () => {
    const { issuer, foyer, ask } = await start();
    const examine = async () => (await examineWorkloads(foyer.core))[0];
    issuer.isDown = true;
    expect(await ask(issuer.token())).toBe("provider_unavailable");
    expect(await examine()).toMatchObject({ status: "fail", message: expect.stringContaining("answered 503") });
    issuer.isDown = false;
    for (const discovery of [{ issuer: "https://other.example.org" }, { jwks_uri: "file:///keys" }]) {
      issuer.discovery = discovery;
      expect(await ask(issuer.token())).toBe("provider_unavailable");
    }
    issuer.discovery = {};
    foyer.clock.advance(MINUTE);
    expect([await ask(issuer.token()), (await examine()).status]).toEqual([200, "ok"]);
  });

  test("can come from files, also for two clusters whose issuers have one name", async () => {
    const issuer = "https://kubernetes.default.svc.cluster.local";
    const keys = { east: await newSigningKey(), west: await newSigningKey() };
    const names = Object.keys(keys);
    const files = Object.fromEntries(names.map((name) => [name, JSON.stringify({ keys: [keys[name].jwk] })]));
    const claims = { sub: "system:serviceaccount:ops:backup" };
    const workloads = names.map((name) => ({ name, issuer, audience: AUDIENCE, claims, keysFile: name }));
    const foyer = await startFoyer({ workloads }, { files });
    for (const name of names) {
      await foyer.agent().get("/", bearer(await signJobToken(issuer, keys[name], claims)));
      expect(foyer.app.seen.at(-1).headers["remote-user"]).toBe(name);
    }
  });

  test("can come through a private CA, and through no other", needing("openssl"), async () => {
    const { cert, key } = selfSigned();
    const issuer = await startActionsIssuer(createSecureServer({ cert, key }), "https");
    const foyer = await startFoyer(
      { workloads: [{ ...issuer.workload, ca: "other.pem" }] },
      { files: { "ca.pem": cert, "other.pem": selfSigned().cert } },
    );
    expect(await askerOf(foyer)(issuer.token())).toBe("provider_unavailable");
    foyer.reconfigure({ workloads: [{ ...issuer.workload, ca: "ca.pem" }] });
    expect(await askerOf(foyer)(issuer.token())).toBe(200);
  });
});

describe("a workload's configuration", () => {
  const deploy = { name: "deploy", issuer: GITHUB, audience: AUDIENCE, claims: { repository_id: 42 } };
  const load = async (keys) => {
    const files = {
      junk: "junk",
      secret: JSON.stringify({ keys: [{ kty: "oct", k: "c2VjcmV0" }] }),
      private: JSON.stringify({ keys: [PRIVATE_KEY] }),
    };
    const apiKeys = [{ name: "taken", key: "a-key-0123456789abcdef" }];
    return loadConfig((await writeConfig({ apiKeys, workloads: [{ ...deploy, ...keys }] }, files)).file, {});
  };

  test.each([
    [{ claims: undefined }, "must say whose token it is"],
    [{ claims: { aud: AUDIENCE } }, "must say whose token it is"],
    [{ claims: { repository_id: [] } }, "is an empty list"],
    [{ claims: { ref: "refs/heads/main" } }, "would admit a job in anyone's repository"],
    [{ issuer: "http://ci.example.com" }, "is not an https:// URL"],
    [{ roles: ["missing"] }, "is not a role"],
    [{ apps: ["missing"] }, "is not the name of an app"],
    [{ name: "taken" }, "is also an API key's name"],
    [{ keysFile: "missing" }, "does not exist"],
    [{ keysFile: "junk" }, "is not a JSON Web Key Set"],
    [{ keysFile: "secret" }, "is not a JSON Web Key Set"],
    [{ keysFile: "private" }, "holds a private key"],
    [{ ca: "junk" }, "holds no certificate"],
  ])("with %j stops the start", async (keys, message) => {
    await expect(load(keys)).rejects.toThrow(new RegExp(`\\d+.*workloads.*${message}`));
  });

  test("warns of names that can change hands, and of a wildcard", async () => {
    const { warnings } = await load({ claims: { repository: "acme/*" } });
    expect(warnings).toEqual([expect.stringContaining("no wildcard"), expect.stringContaining("has only names")]);
  });
});

test("foyer explain takes a workload or its token, and contacts nobody", async () => {
  const issuer = await startActionsIssuer();
  const { file } = await writeConfig({ workloads: [issuer.workload] });
  const run = (...args) => runCommand(["explain", "/", "--config", file, ...args]);
  expect((await run("--workload", "deploy")).stdout).toContain("Allowed");
  expect((await run("--workload", "other")).stderr).toContain("no such workload. Use deploy.");
  expect((await run("--token", await issuer.token())).stdout).toContain("Allowed");
  expect((await run("--token", await issuer.token({ aud: "x" }))).stdout).toMatch(
    /invalid_token.*under workloads.*"aud" is not/s,
  );
  expect(issuer.requests).toEqual([]);
});
