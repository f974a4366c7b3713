import { readFileSync } from "node:fs";
import { expect, test } from "vitest";

const at = (path) => new URL(`../../${path}`, import.meta.url);
const { exports: paths } = JSON.parse(readFileSync(at("package.json"), "utf8"));

/** The names that a declaration file exports, whether values or types. */
function declaredIn(file) {
  const statements = readFileSync(at(file), "utf8").match(/^export (?:(?:type )?\{[^}]*\}|.*)/gm);
  return statements.flatMap((statement) => {
    const list = /^export (?:type )?\{([^}]*)\}/.exec(statement)?.[1];
    if (list !== undefined) return list.match(/\w+(?=\s*(?:,|$))/g) ?? [];
    const name = /^export (?:declare )?(?:function|const|class|interface|type) (\w+)/.exec(statement)?.[1];
    if (!name) throw new Error(`${file} must export by name: ${statement}`);
    return name;
  });
}

async function surfaceOf([path, file]) {
  const heading = `foyer-auth${path.slice(1)}\n`;
  if (file.endsWith(".json")) return heading;
  const values = Object.keys(await import(at(file).href)).sort();
  const declared = [...new Set(declaredIn(file.replace(/\.js$/, ".d.ts")))].sort();
  expect(declared).toEqual(expect.arrayContaining(values));
  const types = declared.filter((name) => !values.includes(name)).map((name) => `type ${name}`);
  return heading + [...values, ...types].map((name) => `  ${name}\n`).join("");
}

// People's code depends on every line. `npm test -- test/package --update` records an addition.
test("each path exports the published values and types, and no others", async () => {
  const surfaces = await Promise.all(Object.entries(paths).map(surfaceOf));
  await expect(surfaces.join("")).toMatchFileSnapshot("exports.txt");
});
