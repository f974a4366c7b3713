import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, run } from "./project.js";

rmSync(join(root, "dist"), { recursive: true, force: true });
run(process.execPath, ["node_modules/typescript/bin/tsc"]);
chmodSync(join(root, "dist/cli/main.js"), 0o755);
const { jsonSchema } = await import("../dist/config/json-schema.js");
// Written last: its time is the time of the last complete build.
writeFileSync(join(root, "dist/schema.json"), `${JSON.stringify(jsonSchema(), null, 2)}\n`);
