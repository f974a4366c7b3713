import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const [, section] = /^## Guarantees$(.*?)^## /ms.exec(read("../../SECURITY.md"));
const rows = section.split("\n").filter((line) => /^\| (?!Guarantee \|)/.test(line));

test.each(rows.map((row) => row.split(/ *\| */).slice(1)))("SECURITY.md names a real test for: %s", (_, file, name) => {
  const calls = read(`../${file.replaceAll("`", "")}`).matchAll(
    /(?:\bit|\btest|\))\(\s*"(.*?)",\s+(?:async |needing)?\(/g,
  );
  expect([...calls].map(([, title]) => title)).toContain(name);
});
