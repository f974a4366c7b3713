import { expect, test } from "vitest";
import { BLOCKS, blocksIn, CHECKED, PAGES } from "./pages.ts";

/** Output, diagrams and other programs' own formats. */
const UNCHECKED = ["text", "csv", "html", "http", "nginx", "caddyfile"];

test("every block is in a language that is checked, or is known not to be", () => {
  const known = [...Object.values(CHECKED).flat(), ...UNCHECKED];
  const others = BLOCKS.filter(({ language }) => !known.includes(language));
  expect(others.map(({ place, language }) => `${place}: ${language || "no language"}`)).toEqual([]);
});

test("no fence is left open", () => {
  expect(PAGES.flatMap((page) => page.find(/^[ >]*(```|~~~)/gm)).map(({ place }) => place)).toEqual([]);
});

test.each(blocksIn(CHECKED.json))("$place is JSON", ({ code }) => {
  expect(() => JSON.parse(code)).not.toThrow();
});
