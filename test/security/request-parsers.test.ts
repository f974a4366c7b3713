// Holds the readers of headers, paths and redirects to their properties, on generated input.
import fc from "fast-check";
import { beforeAll, expect, test } from "vitest";
import { basicIn } from "../../src/engine/credentials/basic.ts";
import { destinationsOf } from "../../src/engine/match-rules.ts";
import { withoutOwnItems } from "../../src/engine/upstream/header-items.ts";
import { rewriteRedirects } from "../../src/gateway/proxy/redirects.ts";
import { imageSourcesOf } from "../../src/http/image-source.ts";
import { pathReadings } from "../../src/http/path-readings.ts";
import { statedClaimsOf, unmetClaim } from "../../src/policy/workloads.ts";
import { startFoyer } from "../support/foyer.ts";
import { oneOf, textOf } from "../support/fuzz.ts";

const [WIKI, VAULT] = ["https://wiki.example.com", "https://vault.example.com"];
const KEY = "a-key,with-a-comma-0123456789";
const anyText = fc.string({ unit: "binary" });

let compiled;
let site;

beforeAll(async () => {
  const foyer = await startFoyer(({ upstream }) => ({
    publicUrl: WIKI,
    apiKeys: [{ name: "ci", key: KEY }],
    apps: [
      { name: "wiki", upstream, rules: [{ path: "/closed/**", access: "deny" }] },
      { name: "vault", url: VAULT, upstream },
    ],
  }));
  compiled = foyer.core.compiled;
  site = compiled.sites.home;
});

test("a Basic header gives back its user name and its password, colons included", () => {
  const header = fc.tuple(fc.mixedCase(fc.constant("basic")), oneOf(" ", "  ", "\t"), oneOf("base64", "base64url"));
  fc.assert(
    fc.property(header, anyText, anyText, ([scheme, space, encoding], name, more) => {
      const [user, password] = [name.replaceAll(":", ""), `${more}:${name}`];
      expect(basicIn(scheme + space + Buffer.from(`${user}:${password}`).toString(encoding))).toEqual({
        user,
        password,
      });
      expect(basicIn(`Bearer ${more}`)).toBeUndefined();
      expect(basicIn(`Basic ${more}`)?.user ?? "").not.toContain(":");
    }),
  );
});

test("a list in a header loses each key, even one with a comma, and keeps its other items", () => {
  const items = fc.array(fc.tuple(oneOf(KEY, "a-key", "own", "a=b"), oneOf("", " ", "\t")), { minLength: 2 });
  fc.assert(
    fc.property(items, (sent) => {
      const value = sent.map(([item, space]) => space + item).join(",");
      const kept = withoutOwnItems(compiled, value, (item) => item === KEY)?.split(",") ?? [];
      expect(kept.map((item) => item.trim())).toEqual(sent.map(([item]) => item).filter((item) => item !== KEY));
    }),
  );
});

test("each framework's data route is read as its page too", () => {
  const name = fc.stringMatching(/^[a-z\d][\w-]{0,8}$/).filter((text) => text !== "index");
  const pages = fc.array(name, { minLength: 1, maxLength: 4 }).map((names) => `/${names.join("/")}`);
  fc.assert(
    fc.property(pages, name, (page, build) => {
      const ends = ["/__data.json", "/_payload.json", "/q-data.json", ".data"].map((end) => page + end);
      for (const path of [`/_next/data/${build}${page}.json`, `/page-data${page}/page-data.json`, ...ends]) {
        expect(
          pathReadings(path).map((reading) => reading.replace(/\/$/, "")),
          path,
        ).toContain(page);
      }
    }),
  );
});

test("the image optimizer's source is each local path that a URL parser finds in its query", () => {
  const query = textOf(
    "url=",
    "&url=",
    "&",
    "/",
    "%2F",
    "a.png",
    "%",
    "%25",
    "%3F",
    "%23",
    "%ED%A0%80",
    "%C3%A9",
    "?",
    "=",
  );
  fc.assert(
    fc.property(oneOf("/_next/image", "/base/_NEXT/image/", "/%5Fnext/%69mage"), query, (path, rest) => {
      const target = `${path}?url=${rest}`;
      const local = new URL(target, WIKI).searchParams.getAll("url").filter((url) => url.startsWith("/"));
      expect(imageSourcesOf(path, target)).toEqual(
        local.map((url) => encodeURI(url.split(/[?#]/)[0]).replaceAll("%25", "%")),
      );
    }),
  );
});

test("a WebDAV destination is refused, or is judged at the path that a URL parser finds and is at no other app", () => {
  const origin = textOf("wiki.example.com", "VAULT.example.com", "vault.example.com", ".", ":443", ":0443", "@", "%2e");
  const path = textOf("/", "closed", "a", "..", "%2e", "\\", ";", "\xe9", ", ");
  fc.assert(
    fc.property(fc.option(origin), path, (host, rest) => {
      const destination = `${host === null ? "" : `https://${host}`}/${rest}`;
      const paths = destinationsOf({ compiled, site, incoming: { headers: { destination } } }, ["COPY"]);
      if (paths === undefined) return;
      expect(paths.map((found) => found.replaceAll("%e9", "\xe9"))).toEqual([`/${rest}`]);
      if (host !== null) expect(new URL(destination).host).not.toMatch(/^vault\.example\.com\.?$/);
    }),
  );
});

test("a rewritten redirect leads to the app's public URL, and any other is left as it was", () => {
  const upstream = new URL("http://127.0.0.1:3000");
  const start = oneOf("", "/", "//", "http://", upstream.origin, "http://localhost:3000", "//127.0.0.1:3000", WIKI);
  const rest = textOf("/", "\\", "@", ".", ":", "?", "#", "\t", "0", "evil.test", "127.0.0.1:3000", "api", "%2F");
  fc.assert(
    fc.property(start, rest, oneOf("", "/api"), (before, after, prefix) => {
      const headers = ["Location", before + after];
      rewriteRedirects(headers, upstream, { compiled, site }, prefix);
      if (headers[1] !== before + after) expect(new URL(headers[1], WIKI).origin).toBe(WIKI);
      const isToUpstream = before === upstream.origin && /^(?:[/?#]|$)/.test(after);
      if (isToUpstream && prefix === "") expect(headers[1]).toBe(WIKI + after);
    }),
  );
});

test("a workload's claim is met only by the very value, whatever JSON the token holds", () => {
  const workload = { issuer: "https://ci.example.com", audience: WIKI, claims: { repository_id: ["42"] } };
  const near = oneOf(42, "42", "042", " 42", 42.5, [42], [[42]], ["41", "42"], { toString: "42" }, null, true);
  fc.assert(
    fc.property(fc.oneof(near, fc.jsonValue()), anyText, (value, noise) => {
      const payload = JSON.stringify({ iss: workload.issuer, aud: WIKI, repository_id: value });
      const claims = statedClaimsOf(`e30.${Buffer.from(payload).toString("base64url")}.`);
      const isRight = (Array.isArray(value) ? value : [value]).some((item) => item === 42 || item === "42");
      expect(unmetClaim(workload, claims)).toBe(isRight ? undefined : "repository_id");
      expect(unmetClaim(workload, statedClaimsOf(`e30.${noise}.`) ?? {})).toBe("iss");
    }),
  );
});
