import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { jsonSchema } from "../../src/config/json-schema.ts";

function keysIn(node) {
  const { properties = {}, anyOf = [], items, additionalProperties } = node;
  const inner = [...Object.values(properties), ...anyOf, items, additionalProperties].filter(Boolean);
  return [...Object.keys(properties), ...inner.flatMap(keysIn)];
}

const manual = readFileSync(new URL("../../docs/configuration.md", import.meta.url), "utf8");
const reference = manual.slice(manual.indexOf("\n## Keys"), manual.indexOf("\n## The people file"));
const documented = [...reference.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g));
const keys = keysIn(jsonSchema());

test("every key of the schema has a row in the reference", () => {
  expect([...new Set(keys)].filter((key) => !documented.includes(key))).toEqual([]);
});

test("the reference has no key that the schema lacks", () => {
  expect(documented.filter((key) => !keys.includes(key))).toEqual([]);
});
