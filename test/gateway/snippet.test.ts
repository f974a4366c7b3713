import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { snippetFor } from "../../src/gateway/snippets/snippet.ts";
import { Agent } from "../support/agent.ts";
import { runCommand } from "../support/command.ts";
import { signInAt, startFoyer, writeConfig } from "../support/foyer.ts";
import { freePort } from "../support/ports.ts";
import { needing } from "../support/programs.ts";
import { runSnippet } from "../support/snippets.ts";

const SITES = {
  publicUrl: "https://auth.example.com",
  trustedProxies: ["127.0.0.1"],
  apps: [{ name: "wiki", url: "https://wiki.example.com", rules: [{ path: "/docs/**", access: "public" }] }],
};
const FORGED = {
  "remote-user": "forged",
  "remote-groups": "forged",
  "x-forwarded-email": "forged",
};

const RESPELLED = ["remote_user", "remote.roles", "x_forwarded_for", "x-http_method-override"];

const printed = (proxy, foyer, placement) =>
  parse(snippetFor(proxy, foyer.core.compiled.config, placement).lines.join("\n"));
const without = (headers, isRemoved) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !isRemoved(name)));
const only = (headers, isKept) => without(headers, (name) => !isKept(name));

/** Neither is packaged by Debian. Each function does with a check what the proxy documents, under its snippet. */
const CONTRACTS = {
  async traefik(foyer, path, sent, placement = {}) {
    const { middlewares, routers } = printed("traefik", foyer, placement).http;
    const { forwardAuth } = middlewares.foyer_1_wiki_check;
    const added = routers.foyer_1_wiki.middlewares.map((name) => middlewares[name].headers?.customRequestHeaders);
    const changed = Object.entries(Object.assign({}, ...added)).map(([name, value]) => [name.toLowerCase(), value]);
    const request = Object.fromEntries(
      Object.entries({ ...sent, ...Object.fromEntries(changed) }).filter(([, value]) => value),
    );
    const stated = {
      "x-forwarded-proto": placement.behindBalancer ? "http" : "https",
      "x-forwarded-host": "wiki.example.com",
      "x-forwarded-uri": path,
      "x-forwarded-method": placement.method ?? "GET",
    };
    const asked = forwardAuth.trustForwardHeader ? { ...stated, ...request } : { ...request, ...stated };
    const { status, headers } = await new Agent().get(forwardAuth.address, asked);
    const pattern = new RegExp(forwardAuth.authResponseHeadersRegex.replace("(?i)", ""), "i");
    const isListed = (name) =>
      pattern.test(name) || forwardAuth.authResponseHeaders.some((one) => one.toLowerCase() === name);
    return status < 300 ? { ...without(sent, isListed), ...only(headers, isListed) } : undefined;
  },
  async envoy(foyer, path, sent) {
    const manager = printed("envoy", foyer).static_resources.listeners[0].filter_chains[0].filters[0].typed_config;
    const service = manager.http_filters[0].typed_config.http_service;
    const { server_uri, path_prefix, authorization_request, authorization_response } = service;
    const { status, headers } = await new Agent().get(server_uri.uri + path_prefix + path, {
      ...sent,
      ...Object.fromEntries(authorization_request.headers_to_add.map(({ key, value }) => [key, value])),
      host: "wiki.example.com",
    });
    if (status !== 200) return undefined;
    const copied = only(headers, (name) =>
      authorization_response.allowed_upstream_headers.patterns.some(({ exact }) => exact === name),
    );
    const removed = [
      ...headers["x-envoy-auth-headers-to-remove"].split(","),
      ...manager.route_config.virtual_hosts[0].routes.at(-1).request_headers_to_remove,
    ];
    return without({ ...sent, ...copied }, (name) => removed.includes(name));
  },
};

describe.each(Object.keys(CONTRACTS))("%s, by its contract and its snippet", (proxy) => {
  it("gives the app the caller, the app's own headers, and nothing forged or Foyer's", async () => {
    const key = "a-key-0123456789-abcdef";
    const foyer = await startFoyer({ ...SITES, apiKeys: [{ name: "ci", key }] });
    const own = { "x-forwarded-for": "203.0.113.9", x_own: "1" };
    const sent = { ...FORGED, ...own, cookie: "a=1; __Host-foyer_session=x" };
    const known = await CONTRACTS[proxy](foyer, "/report", { ...sent, authorization: `Bearer ${key}` });
    expect(known).toMatchObject({ ...own, "remote-user": "ci", cookie: "a=1" });
    const anonymous = await CONTRACTS[proxy](foyer, "/docs", { ...FORGED, cookie: "__Host-foyer_session=x" });
    expect(anonymous["remote-user"]).toBeFalsy();
    expect(JSON.stringify([known, anonymous])).not.toMatch(/forged|foyer_session|a-key/);
    expect(await CONTRACTS[proxy](foyer, "/report", sent)).toBeUndefined();
  });

  it("keeps other spellings of a reserved header from the app", async () => {
    const foyer = await startFoyer(SITES);
    for (const name of RESPELLED) {
      const seen = await CONTRACTS[proxy](foyer, "/docs", { [name]: "forged" });
      // Envoy is told to remove the header, and Traefik's check is refused.
      expect(seen && name in seen).toBe(proxy === "envoy" ? false : undefined);
    }
  });
});

it("Traefik behind a balancer states https, and never a client's URI or method", async () => {
  const rules = [{ path: "/docs/**", methods: ["GET"], access: "public" }];
  const foyer = await startFoyer({ ...SITES, apps: [{ ...SITES.apps[0], rules }] });
  const placement = { behindBalancer: true };
  const through = (path, sent, method) => CONTRACTS.traefik(foyer, path, sent, { ...placement, method });
  expect(await through("/docs/x", {})).toBeDefined();
  expect(await through("/admin/x", { "x-forwarded-uri": "/docs/x" })).toBeUndefined();
  expect(await through("/docs/x", { "x-forwarded-method": "GET" }, "DELETE")).toBeUndefined();
  const router = printed("traefik", foyer, placement).http.routers.foyer_1_wiki;
  expect([router.entryPoints, router.tls]).toEqual([["web"], undefined]);
});

it("Traefik's routers name the certificate resolver that they are given", async () => {
  const { routers } = printed("traefik", await startFoyer(SITES), { certResolver: "acme" }).http;
  expect(Object.values(routers).map(({ tls }) => tls.certResolver)).toEqual(["acme", "acme", "acme"]);
});

it("Envoy trusts one hop only behind a balancer, and closes idle connections before Foyer does", async () => {
  const foyer = await startFoyer(SITES);
  const [direct, behind] = [{}, { behindBalancer: true }].map((at) => printed("envoy", foyer, at).static_resources);
  const entry = ({ listeners: [{ name, filter_chains }] }) => [
    name,
    filter_chains[0].filters[0].typed_config.xff_num_trusted_hops,
  ];
  expect([entry(direct), entry(behind)]).toEqual([
    ["port_443", undefined],
    ["port_80", 1],
  ]);
  const [options] = Object.values(direct.clusters[0].typed_extension_protocol_options);
  expect(options.common_http_protocol_options.idle_timeout).toBe("60s");
});

it("Traefik's routers each check, or lead to Foyer marked as relayed", async () => {
  const { routers, middlewares, services } = printed("traefik", await startFoyer(SITES)).http;
  expect(Object.keys(routers)).toEqual(["foyer_1_wiki_pages", "foyer_1_wiki", "foyer_2_foyer_pages"]);
  for (const { service, middlewares: chain } of Object.values(routers)) {
    expect(services).toHaveProperty(service);
    const last = middlewares[chain.at(-1)];
    expect(service === "foyer" ? last.headers.customRequestHeaders["Foyer-Relayed"] : last.forwardAuth).toBeTruthy();
  }
});

it("Envoy fails closed, and skips the check only on routes that never reach an app", async () => {
  const { listeners } = printed("envoy", await startFoyer(SITES)).static_resources;
  const managers = listeners[0].filter_chains.map(({ filters }) => filters[0].typed_config);
  expect(managers.map(({ http_filters }) => http_filters[0].typed_config.failure_mode_allow)).toEqual([false, false]);
  const routes = managers.flatMap(({ route_config }) => route_config.virtual_hosts[0].routes);
  const where = ({ route, request_headers_to_add: added }) =>
    route ? `${route.cluster} ${added?.[0].header.key}` : "nowhere";
  expect(new Set(routes.filter((one) => one.typed_per_filter_config).map(where))).toEqual(
    new Set(["nowhere", "foyer Foyer-Relayed"]),
  );
});

for (const proxy of ["nginx", "caddy"])
  describe(`${proxy} over https`, needing(proxy, "openssl"), () => {
    it("serves a sign-in host of its own, and an app beside it", async () => {
      const port = await freePort();
      const [publicUrl, url] = [`https://auth.example.com:${port}`, `https://wiki.example.com:${port}`];
      const foyer = await startFoyer(({ upstream }) => ({
        ...SITES,
        publicUrl,
        apps: [{ name: "wiki", url, upstream }],
      }));
      const tls = { certificate: join(foyer.folder, "cert.pem"), key: join(foyer.folder, "key.pem") };
      const request =
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=DNS:*.example.com";
      execFileSync("openssl", [...request.split(" "), "-keyout", tls.key, "-out", tls.certificate], {
        stdio: "ignore",
      });
      await runSnippet(proxy, foyer.core.compiled.config, { tls });
      const ada = await signInAt(foyer.core, new Agent(url), "ada@example.com");
      expect((await ada.navigate("/report?a=1")).json).toMatchObject({
        url: "/report?a=1",
        headers: { "remote-user": "ada@example.com", "x-forwarded-proto": "https" },
      });
    });
  });

describe("foyer snippet", () => {
  const run = async (settings, ...args) =>
    runCommand(["snippet", ...args, "--config", (await writeConfig(settings)).file]);

  it("prints the snippet for the addresses that it is given", async () => {
    const { file } = await writeConfig(SITES);
    const args = ["--upstream", "wiki=http://wiki:8080", "--foyer", "http://foyer:4180", "--config", file];
    const { code, stdout, stderr } = await runCommand(["snippet", "caddy", ...args]);
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(
      /^https:\/\/wiki.example.com \{.*reverse_proxy http:\/\/foyer:4180.*reverse_proxy http:\/\/wiki:8080/ms,
    );
  });

  it("prints a front block, which names no app's upstream", async () => {
    const { code, stdout, stderr } = await run(SITES, "caddy", "--front", "--foyer", "http://foyer:4180");
    expect([code, stderr]).toEqual([0, ""]);
    expect(stdout.match(/(?<=reverse_proxy )\S+/g)).toEqual(["http://foyer:4180", "http://foyer:4180"]);
  });

  it("warns of what would keep it from working", async () => {
    const { json, stderr } = await run({ ...SITES, trustedProxies: undefined }, "nginx", "--json");
    expect(json.snippet).toContain("auth_request /_foyer/check/nginx;");
    expect(stderr).toMatch(/trustedProxies is empty.*--upstream wiki=URL/s);
  });

  it("warns that Traefik gets no assertion for an app that has an upstream", async () => {
    expect((await run({ trustedProxies: ["127.0.0.1"] }, "traefik")).stderr).toContain('"app" gets no assertion');
  });

  it.each([
    [["apache"], "nginx, caddy, traefik, envoy"],
    [["nginx", "--upstream", "blog=http://blog"], "the apps are wiki"],
    [["nginx", "--upstream", "wiki=wiki:80/a"], "with no path"],
    [["traefik", "--front"], "--front is for nginx and caddy only"],
    [["nginx", "--behind-balancer"], "--behind-balancer is for traefik and envoy only"],
    [["envoy", "--cert-resolver", "acme"], "--cert-resolver is for traefik only"],
    [["nginx", "--front", "--upstream", "wiki=http://wiki"], "cannot be used with"],
    [["nginx", "--key", "key.pem"], "together"],
  ])("called with %j says how to call it", async (args, fix) => {
    expect(await run(SITES, ...args)).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(fix) });
  });
});

it("leaves out an app that only signs in through Foyer, until it is given an upstream", async () => {
  const url = "https://grafana.example.com";
  const grafana = { name: "grafana", url, oidc: { redirectUris: [`${url}/login`] } };
  const foyer = await startFoyer({ ...SITES, store: "sqlite:data/foyer.db", apps: [grafana] });
  const print = (placement) => snippetFor("nginx", foyer.core.compiled.config, placement);
  for (const placement of [{}, { front: true }]) {
    const { lines, warnings } = print(placement);
    expect(lines.join("\n")).not.toContain("grafana.example.com");
    expect(warnings).toEqual([expect.stringContaining('"grafana" has oidc and no upstream, so it is left out')]);
  }
  const { lines, warnings } = print({ upstreams: new Map([["grafana", "http://127.0.0.1:3000"]]) });
  expect([lines.join("\n"), warnings]).toEqual([expect.stringContaining("server_name grafana.example.com"), []]);
});
