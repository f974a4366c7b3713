import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./project.js";
import { copySqliteBinaries } from "./sqlite-binaries.js";

const TSC = "node_modules/typescript/bin/tsc";

// npm leaves the development dependencies out when it builds a folder or a git URL for `npm install --global`.
if (!existsSync(join(root, TSC))) {
  console.error("Foyer cannot be built without TypeScript: run `npm ci` in a checkout.");
  console.error('To install the command from there: npm install --global --ignore-scripts "$(npm pack --silent)"');
  process.exit(1);
}

rmSync(join(root, "dist"), { recursive: true, force: true });
run(process.execPath, [TSC]);
copySqliteBinaries();
// The bundler is a development dependency too, so it is imported after the check above.
await (await import("./bundle/bundle.js")).bundleCommand();
const { jsonSchema } = await import("../dist/config/json-schema.js");
// Written last: its time is the time of the last complete build.
writeFileSync(join(root, "dist/schema.json"), `${JSON.stringify(jsonSchema(), null, 2)}\n`);
