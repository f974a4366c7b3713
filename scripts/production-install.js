// Installs the packed package in an empty project, as a user does, and reports what that took.
import { spawnSync } from "node:child_process";
import { existsSync, lstatSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, temporaryFolder } from "./project.js";

export const MAX_INSTALL_MB = 45;

/** Runs npm, and returns the warnings that it printed. */
export function npmWarnings(cwd, ...args) {
  const flags = ["--prefer-offline", "--no-audit", "--no-fund", "--loglevel=warn", "--color=false"];
  const { status, stderr } = spawnSync("npm", [...args, ...flags], { cwd, encoding: "utf8" });
  if (status !== 0) throw new Error(`npm ${args.join(" ")} failed:\n${stderr}`);
  return stderr.split("\n").filter((line) => /^npm warn/i.test(line));
}

/** Packs dist/ as it has been built. The size is the sum of the files' lengths, in units of 2^20 bytes. */
export function productionInstall() {
  const folder = temporaryFolder("install");
  npmWarnings(root, "pack", "--ignore-scripts", "--pack-destination", folder);
  const [tarball] = readdirSync(folder);
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true }));
  const warnings = npmWarnings(folder, "install", `./${tarball}`);

  const { packages } = JSON.parse(readFileSync(join(folder, "package-lock.json"), "utf8"));
  // npm compiles a package that has a binding.gyp, even if it names no script.
  const hasScript = (path) => packages[path].hasInstallScript || existsSync(join(folder, path, "binding.gyp"));
  const modules = join(folder, "node_modules");
  const files = readdirSync(modules, { recursive: true })
    .map((name) => lstatSync(join(modules, name)))
    .filter((file) => file.isFile());
  const megabytes = files.reduce((sum, file) => sum + file.size, 0) / 2 ** 20;
  return { folder, megabytes, warnings, withScripts: Object.keys(packages).filter(hasScript) };
}
