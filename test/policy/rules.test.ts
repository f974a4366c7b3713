import { posix } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { app } from "../../src/config/schema/apps.ts";
import { decide } from "../../src/policy/decide.ts";
import { RuleSet } from "../../src/policy/rules.ts";

function anonymously(rules) {
  const configured = app.parse({ name: "app", rules });
  const set = new RuleSet(configured.rules);
  return (path, method = "GET") => {
    const matched = set.match([method], path);
    return matched ? decide(configured, matched, undefined, { now: 0 }).reason : "ambiguous_path";
  };
}

describe("patterns", () => {
  it.each([
    ["/docs/**", ["/docs", "/docs/", "/docs/a", "/docs/a/b/"], ["/", "/docsx", "/doc", "/a/docs"]],
    ["/jobs/*/log", ["/jobs/1/log"], ["/jobs/log", "/jobs/1/2/log", "/jobs/1/log/x", "/jobs//log"]],
    ["/users/*", ["/users/1"], ["/users", "/users/", "/users/1/2"]],
    ["/health", ["/health"], ["/health/", "/health/x", "/HEALTH"]],
    ["/", ["/"], ["/a"]],
    ["/**", ["/", "/a/b", "//a", "/a/../b"], []],
    ["/Docs/**", ["/Docs/A"], ["/docs/a"]],
    ["/café/my docs/**", ["/caf%C3%A9/my%20docs/a", "/caf%c3%a9/my%20docs"], ["/cafe/my%20docs"]],
  ])("%s opens what it names and nothing beside it", (path, opened, closed) => {
    const judge = anonymously([{ path, access: "public" }]);
    expect([...opened, ...closed].filter((one) => judge(one) === "public")).toEqual(opened);
  });

  it("takes the first rule that matches, however specific a later one is", () => {
    const rules = [
      { path: "/a/*/c", access: "deny" },
      { path: "/a/**", access: "public" },
      { path: "/a/b/d", access: "deny" },
    ];
    expect(["/a/b/c", "/a/b/d", "/b"].map((path) => anonymously(rules)(path))).toEqual([
      "denied",
      "public",
      "unauthenticated",
    ]);
  });

  it("lets a * close the empty segment after a final slash, unless an earlier rule names that path", () => {
    const rules = [
      { path: "/teams/", access: "public" },
      { path: "/*/*", access: "deny" },
      { path: "/**", access: "public" },
    ];
    const reasons = ["/users", "/users/", "/teams/", "/teams/1"].map((path) => anonymously(rules)(path));
    expect(reasons).toEqual(["public", "denied", "public", "denied"]);
  });

  it("lets GET cover HEAD, and no other method", () => {
    const judge = anonymously([{ path: "/**", methods: ["get"], access: "public" }]);
    expect(["GET", "HEAD", "POST", "OPTIONS"].filter((method) => judge("/", method) === "public")).toEqual([
      "GET",
      "HEAD",
    ]);
  });

  it("opens HEAD for no method but GET", () => {
    expect(anonymously([{ path: "/**", methods: ["POST"], access: "public" }])("/", "HEAD")).toBe("unauthenticated");
  });

  it("takes no final slash for the segment of a *", () => {
    const judge = anonymously(["/users", "/users/*"].map((path) => ({ path, access: "public" })));
    expect(["/users", "/users/1", "/users/"].map((path) => judge(path))).toEqual([
      "public",
      "public",
      "unauthenticated",
    ]);
  });

  it("finds the rule that a walk down the list finds", () => {
    const segments = (...kinds) => fc.array(fc.constantFrom(...kinds), { minLength: 1, maxLength: 3 });
    const pattern = fc
      .tuple(segments("a", "b", "*"), fc.boolean())
      .map(([parts, below]) => `/${parts.join("/")}${below ? "/**" : ""}`);
    const asRegExp = (path) => new RegExp(`^${path.replace("/**", "(/.+)?").replaceAll("*", "[^/]+")}$`);
    fc.assert(
      fc.property(fc.array(pattern, { maxLength: 8 }), segments("a", "b", "c"), (patterns, parts) => {
        const path = `/${parts.join("/")}`;
        const set = new RuleSet(patterns.map((path) => ({ path })));
        const first = patterns.findIndex((one) => asRegExp(one).test(path));
        expect(set.match(["GET"], path).map(({ index }) => index)).toEqual([first === -1 ? Infinity : first]);
      }),
    );
  });
});

it("gives a path by its shortcut the rules that a walk through every reading gives", () => {
  const pieces = [
    "/",
    "/",
    "a",
    "b",
    "A",
    ".",
    "%61",
    "_",
    "~",
    "-",
    "7",
    ";",
    " ",
    "\n",
    "\\",
    ".data",
    "/__data.json",
  ];
  const path = fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((parts) => `/${parts.join("")}`);
  const patterns = fc.shuffledSubarray(["/", "/a", "/a/", "/A", "/a/b", "/a/*", "/b/**", "/*"], { maxLength: 4 });
  fc.assert(
    fc.property(patterns, fc.array(path, { minLength: 30, maxLength: 30 }), (patterns, paths) => {
      const set = new RuleSet(patterns.map((path) => ({ path })));
      // The shortcut is for one method alone.
      const walked = paths.map((path) => set.match(["GET", "GET"], path));
      expect(paths.map((path) => set.match(["GET"], path))).toEqual(walked);
    }),
  );
});

describe("a path that can be read in several ways", () => {
  const docsOnly = anonymously([{ path: "/docs/**", access: "public" }]);
  const allButAdmin = anonymously([
    { path: "/admin/**", access: "deny" },
    { path: "/metrics", access: "deny" },
    { path: "/**", access: "public" },
  ]);

  it.each([
    "/docs/../admin",
    "/docs/%2e%2e/admin",
    "/docs/.%2E/admin",
    "/docs/..%2fadmin",
    "/docs/%252e%252e%252fadmin",
    "/docs/..\\admin",
    "/docs/..%5cadmin",
    "/docs/..;/admin",
    "/docs/.%09./admin",
    "/docs/..%20/admin",
    "/docs/%u002e%u002e/admin",
    "/docs/%EF%BC%8E%EF%BC%8E/admin",
    "/docs//../admin",
    "/admin/../docs/a",
    "/docs%2fa",
    "//docs/a",
    "/DOCS/a",
  ])("%s is not public", (path) => {
    expect(docsOnly(path)).toBe("unauthenticated");
  });

  it.each([
    "/ADMIN",
    "/%61dmin/x",
    "/%2561dmin",
    "//admin",
    "//host/admin",
    "/./admin",
    "/x/../admin",
    "/admin;a=b/x",
    "/;/admin",
    "/metrics;a/b",
    "/admin%00.png",
    "/admin%3f.png",
    "/admin./x",
    "/admin%20/x",
    "/admin%0a",
    "/adm%C4%B1n",
    "/adm%C4%B0n",
    "/%EF%BD%81dmin",
    "/admin\\x",
    "/metrics/",
    "/Metrics/",
    "/metrics//",
    "/metrics/.",
  ])("%s does not get around a deny rule", (path) => {
    expect(allButAdmin(path)).toBe("denied");
  });

  it.each([
    "/docs/a%20b",
    "/docs//a",
    "/docs/a%2Fb",
    "/docs/100%25",
    "/docs/%zz",
    "/docs/a/../b",
    "/docs/a;v=1",
    "/docs/Read.Me",
    "/docs/%FF",
  ])("%s is public under every reading, and so is public", (path) => {
    expect(docsOnly(path)).toBe("public");
  });

  it.each([
    ["/Admin/**", "/admin"],
    ["/jobs/*/log", "/jobs//log"],
    ["/caf%C3%A9/**", "/caf%C3%A9/menu"],
  ])("a deny rule for %s holds for %s", (denied, path) => {
    const rules = [
      { path: denied, access: "deny" },
      { path: "/**", access: "public" },
    ];
    expect(anonymously(rules)(path)).toBe("denied");
  });

  it("is judged as a router reads it that minds letter case but no final slash", () => {
    const rules = [
      { path: "/Report", access: "public" },
      { path: "/report", access: "deny" },
      { path: "/**", access: "public" },
    ];
    expect(anonymously(rules)("/report/")).toBe("denied");
  });

  it("is refused where it has too many readings to judge", () => {
    expect(allButAdmin(`/a%${"25".repeat(300)}41`)).toBe("ambiguous_path");
  });

  // Other people's parsers, in any order, as a chain of a proxy, a server and a router would apply them.
  const leniently = (decode) => (path) => {
    try {
      return decode(path);
    } catch {
      return path;
    }
  };
  const READERS = [
    leniently(decodeURIComponent),
    leniently((path) => new URL(path, "http://app.test").pathname),
    leniently((path) => new URL(`http://app.test${path}`).pathname),
    posix.normalize,
    (path) => path.replace(/;[^/]*/g, ""),
    (path) => path.replaceAll("\\", "/"),
  ];
  const PIECES = [
    "/",
    "/",
    "/",
    "docs",
    "admin",
    "ADMIN",
    "%61dmin",
    "x",
    ".",
    "..",
    "%2e",
    "%2E%2e",
    "%2f",
    "%252f",
    "%252e",
    "\\",
    "%5c",
    ";",
    "%3b",
    "%3f",
    "%23",
    "%09",
    "%20",
  ];
  const paths = fc
    .tuple(fc.constantFrom("/", "/docs/"), fc.array(fc.constantFrom(...PIECES), { maxLength: 7 }))
    .map(([start, parts]) => start + parts.join(""));

  it("is never let through to where another parser would take it", () => {
    fc.assert(
      fc.property(
        paths,
        fc.array(fc.array(fc.constantFrom(...READERS), { maxLength: 3 }), { minLength: 20, maxLength: 20 }),
        (path, chains) => {
          const readings = chains.map((chain) => chain.reduce((reading, read) => read(reading), path));
          const notDocs = readings.filter((reading) => !/^\/docs(?:\/|$)/.test(reading));
          const admin = readings.filter((reading) => /^\/admin(?:\/|$)/i.test(reading));
          expect(docsOnly(path) === "public" ? notDocs : []).toEqual([]);
          expect(allButAdmin(path) === "public" ? admin : []).toEqual([]);
        },
      ),
    );
  });
});
