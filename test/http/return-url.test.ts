import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { returnUrl } from "../../src/http/return-url.ts";

const HOME = "https://wiki.example.com";
const ORIGINS = new Set([HOME, "https://docs.example.org"]);
const go = (next) => returnUrl(next, HOME, ORIGINS);

describe("a return URL", () => {
  it("keeps path, query and fragment", () => {
    expect(go("/report?from=1&to=2#totals")).toBe(`${HOME}/report?from=1&to=2#totals`);
    expect(go("https://docs.example.org/a%2Fb?q=//x")).toBe("https://docs.example.org/a%2Fb?q=//x");
  });

  it.each([
    "//evil.test",
    "/\\evil.test",
    "\\/evil.test",
    "/\t/evil.test",
    " //evil.test",
    "/.//evil.test",
    "/a/..//evil.test",
    "https://evil.test",
    "http:evil.test",
    "https://wiki.example.com.evil.test/",
    "https://wiki.example.com@evil.test/",
    "https://user:secret@wiki.example.com/a",
    "https://wiki.example.com:8443/",
    "http://wiki.example.com/a",
    "javascript:alert(1)",
    "blob:https://wiki.example.com/id",
    "https://",
    "",
    null,
  ])("falls back to the front page for %j", (next) => {
    expect(go(next)).toBe(`${HOME}/`);
  });

  it("leads a browser to a configured origin, by a valid header, whatever is asked for", () => {
    const pieces = ["/", "\\", "//", ".", "..", "@", ":", "?", "#", "%2f", "%5c", "\t", "\r\n", " ", "\0", "。", "／"];
    const words = ["https:", "http:", "blob:", "javascript:", "evil.test", "wiki.example.com", "docs.example.org"];
    const next = fc.array(fc.oneof(fc.constantFrom(...pieces, ...words), fc.string({ maxLength: 2, unit: "binary" })));
    fc.assert(
      fc.property(next, (parts) => {
        const location = go(parts.join(""));
        expect(location).toMatch(/^https:\/\/(?:wiki\.example\.com|docs\.example\.org)\/(?!\/)[!-~]*$/);
        expect(ORIGINS).toContain(new URL(location, "https://elsewhere.test").origin);
      }),
    );
  });
});
