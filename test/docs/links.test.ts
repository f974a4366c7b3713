import { existsSync } from "node:fs";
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

function resolves(page, target) {
  const [file, anchor] = target.split("#").map(decodeURIComponent);
  const path = file ? join(dirname(page), file) : page;
  if (path.startsWith("..") || !existsSync(join(root, path))) return false;
  return !anchor || !path.endsWith(".md") || anchorsOf(path).includes(anchor);
}

test("every relative link leads to a file, and to a heading in it where it names one", () => {
  const links = PAGES.flatMap((page) => page.find(LINK))
    .map(({ page, place, match }) => ({ page, place, target: match[1] ?? match[2] ?? match[3] }))
    .filter(({ target }) => target && !/^[a-z]+:/.test(target));
  expect(links).not.toEqual([]);
  const broken = links.filter(({ page, target }) => !resolves(page, target));
  expect(broken.map(({ place, target }) => `${place}: ${target}`)).toEqual([]);
});

test("a link to a missing file or heading would not resolve", () => {
  const targets = ["configuration.md#keys", "configuration.md#missing", "missing.md"];
  expect(targets.map((target) => resolves("docs/access.md", target))).toEqual([true, false, false]);
});
