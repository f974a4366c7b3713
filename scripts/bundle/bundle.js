// Replaces the modules in dist/cli with a bundle, because Node takes longer to find and link modules than to run them.
import { mkdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { rolldown } from "rolldown";
import { parseSync, Visitor } from "rolldown/utils";
import { root } from "../project.js";
import { saveBytecode } from "./bytecode.js";
import { licenceNotices } from "./licences.js";

const FOLDER = join(root, "dist/cli");

/**
 * The library's dependencies that every start loads. Its other dependencies are loaded from node_modules when a
 * configuration needs them. A development dependency that the command imports is always bundled.
 */
const LOADED_AT_START = ["cookie", "hono", "ipaddr.js", "kysely", "lru-cache", "yaml", "zod"];

const LAUNCHER = `#!/usr/bin/env node
import { createRequire } from "node:module";

await createRequire(import.meta.url)("./loader.cjs").loader.require("./program.cjs").runProgram();
`;

/** The thread that loads a large configuration starts anew for each reload, so it runs from the bundle too. */
const RELOAD_WORKER = join(root, "dist/engine/reload/worker.js");
const WORKER_LAUNCHER = `import { createRequire } from "node:module";

createRequire(import.meta.url)("../../cli/loader.cjs").loader.require("./reload-worker.cjs");
`;

export async function bundleCommand() {
  const chunks = await generate({ program: join(FOLDER, "program.js"), "reload-worker": RELOAD_WORKER });
  const [loader] = await generate({ loader: join(FOLDER, "bundle-loader.js") });
  rmSync(FOLDER, { recursive: true });
  mkdirSync(FOLDER);
  for (const chunk of chunks) writeFileSync(join(FOLDER, chunk.fileName), withoutImportCalls(chunk));
  writeFileSync(join(FOLDER, "loader.cjs"), `${loader.code}exports.loader = new BundleLoader(__dirname);\n`);
  writeFileSync(join(FOLDER, "LICENSES.txt"), licenceNotices(chunks.flatMap(({ moduleIds }) => moduleIds)));
  writeFileSync(join(FOLDER, "main.js"), LAUNCHER, { mode: 0o755 });
  writeFileSync(RELOAD_WORKER, WORKER_LAUNCHER);
  // Dated before their sources, so that a compiler that goes by time stamps replaces them and leaves no stale bundle in use.
  for (const launcher of [join(FOLDER, "main.js"), RELOAD_WORKER]) utimesSync(launcher, 1, 1);
  await saveBytecode();
}

async function generate(input) {
  const { dependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const external = Object.keys(dependencies).filter((name) => !LOADED_AT_START.includes(name));
  const bundle = await rolldown({
    cwd: root,
    input,
    platform: "node",
    external: (id) => external.some((name) => id === name || id.startsWith(`${name}/`)),
    // A warning, such as an import that was not found, would be a fault at run time.
    onLog: (level, log, handle) => handle(level === "warn" ? "error" : level, log),
  });
  const { output } = await bundle.generate({
    format: "cjs",
    strict: true,
    entryFileNames: "[name].cjs",
    chunkFileNames: "[name].cjs",
    comments: false,
    // One character beyond Latin-1 would double the memory that a source takes.
    charset: "ascii",
  });
  await bundle.close();
  return output;
}

/** What is left of `import()` names packages and built-in modules, which the loader imports for the chunk. */
function withoutImportCalls({ fileName, code }) {
  if (!code.includes("import(")) return code;
  const starts = [];
  new Visitor({ ImportExpression: ({ start }) => starts.push(start) }).visit(parseSync(fileName, code).program);
  const rename = (text, start) => `${text.slice(0, start)}importPackage${text.slice(start + "import".length)}`;
  return starts.reduceRight(rename, code);
}
