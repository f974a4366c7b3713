import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { prepare, root } from "./project.js";

const folder = join(root, "examples");
const names = readdirSync(folder).filter((name) => existsSync(join(folder, name, "start.js")));
const [name] = process.argv.splice(2, 1);
if (!names.includes(name)) {
  console.error(`Name an example: npm run example ${names.join(" | ")}`);
  process.exit(2);
}

prepare();
// In this process, so that a signal sent to it reaches the example.
await import(`../examples/${name}/start.js`);
