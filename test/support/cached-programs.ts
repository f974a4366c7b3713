// Fetches programs that tests run, but that are neither dependencies nor installed on the system, into the user's cache.
import { createHash } from "node:crypto";
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder, root } from "../../scripts/project.js";
import { scratchFolder } from "./cleanup.ts";
import { startProcess } from "./command.ts";

async function shell(script, cwd) {
  const running = startProcess("/bin/sh", ["-ec", script], { cwd, env: process.env });
  if ((await running.exit) !== 0) throw new Error(running.stdout + running.stderr);
  return running.stdout;
}

/** A folder of the cache, which `fill` makes once for each `version`. */
async function cached(name, version, fill) {
  const folder = cacheFolder(`${name}-${createHash("sha256").update(version).digest("hex").slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  const download = `${folder}-${process.pid}`;
  mkdirSync(download, { recursive: true });
  await fill(download);
  // Another test file may have filled it meanwhile.
  if (existsSync(folder)) rmSync(download, { recursive: true });
  else renameSync(download, folder);
  return folder;
}

/** Installs the lock file in `packages`, a folder of the project, and returns the folder that has its `node_modules`. */
export function installFromNpm(name, packages) {
  return cached(name, readFileSync(join(root, packages, "package-lock.json")), (folder) => {
    cpSync(join(root, packages), folder, { recursive: true });
    return shell("npm ci --ignore-scripts --no-audit --no-fund --no-update-notifier", folder);
  });
}

/**
 * Unpacks a Debian package into a scratch folder, with those of its dependencies that the system lacks and whose names
 * match `wanted`. No install script runs, so it adds no user and starts no service.
 */
export async function unpackFromDebian(name, wanted) {
  const downloads = await cached(name, String(wanted), async (folder) => {
    const plan = `apt-get install --simulate --no-install-recommends ${name}`;
    const missing = (await shell(`${plan} || { apt-get update -qq && ${plan}; }`)).match(/(?<=^Inst )\S+/gm) ?? [];
    await shell(`apt-get download -qq ${name} ${missing.filter((one) => wanted.test(one)).join(" ")}`, folder);
  });
  const folder = scratchFolder();
  await shell(`for file in *.deb; do dpkg-deb --extract "$file" "${folder}"; done`, downloads);
  return folder;
}
