import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../../scripts/project.js";
import { PAGES, readPage } from "./pages.ts";

/** Inline links and images, reference definitions and HTML attributes. Code spans match too, and name no target. */
const LINK = /`[^`]*`|\]\(([^)\s]+)|^\[[^\]^]+\]: +(\S+)|\b(?:href|src|srcset)="([^"]+)"/gm;

/** As GitHub makes them from the headings. */
function anchorsOf(path) {
  const headings = readPage(path).find(/^#+ +(.*)/gm);
  const texts = headings.map(({ match }) => match[1].replace(/\]\([^)]*\)/g, "").toLowerCase());
  const slugs = texts.map((text) => text.replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-"));
  return slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((other) => other === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}

const LINKS = PAGES.flatMap((page) => page.find(LINK))
  .map(({ page, place, match }) => ({ page, place, target: match[1] ?? match[2] ?? match[3] }))
  .filter(({ target }) => target && !/^[a-z]+:/.test(target));

/** npm packs these three whatever `files` says. scripts/check-package.js compares the list with an installed copy. */
const PACKED = ["README.md", "LICENSE", "package.json", ...JSON.parse(readFileSync(join(root, "package.json"))).files];
const isPacked = (path) => PACKED.some((entry) => `${path}/`.startsWith(`${entry}/`));

function follow(page, target) {
  const [file, anchor] = target.split("#").map(decodeURIComponent);
  return { path: file ? join(dirname(page), file) : page, anchor };
}

function resolves(page, target) {
  const { path, anchor } = follow(page, target);
  if (path.startsWith("..") || !existsSync(join(root, path))) return false;
  return !anchor || !path.endsWith(".md") || anchorsOf(path).includes(anchor);
}

test("every relative link leads to a file, and to a heading in it where it names one", () => {
  expect(LINKS).not.toEqual([]);
  const broken = LINKS.filter(({ page, target }) => !resolves(page, target));
  expect(broken.map(({ place, target }) => `${place}: ${target}`)).toEqual([]);
});

test("the package carries the manual, and every file that a packed page links to", () => {
  expect(["docs/guides/go-live.md", "SECURITY.md", "src/index.ts"].map(isPacked)).toEqual([true, true, false]);
  const outside = LINKS.filter(({ page, target }) => isPacked(page) && !isPacked(follow(page, target).path));
  const fix = "is not in the package: write its path in backticks, and not as a link";
  expect(outside.map(({ place, target }) => `${place}: ${target} ${fix}`)).toEqual([]);
});

test("every path into the source or the tests that a page names exists", () => {
  const named = PAGES.flatMap((page) => page.find(/`((?:src|test|scripts)\/[\w./-]+)`/g));
  expect(named).not.toEqual([]);
  const missing = named.filter(({ match }) => !existsSync(join(root, match[1])));
  expect(missing.map(({ place, match }) => `${place}: ${match[1]}`)).toEqual([]);
});

test("a link to a missing file or heading would not resolve", () => {
  const targets = ["configuration.md#keys", "configuration.md#missing", "missing.md"];
  expect(targets.map((target) => resolves("docs/access.md", target))).toEqual([true, false, false]);
});
