// Fails if an install warns, if the package needs an install script or a compiler, or if it has grown too large.
import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { MAX_INSTALL_MB, npmWarnings, productionInstall } from "./production-install.js";
import { prepare, root, run, temporaryFolder } from "./project.js";

function checkPackage() {
  const { folder, megabytes, warnings, withScripts } = productionInstall();
  assert.deepEqual(withScripts, [], "A production dependency has an install script.");
  // For a tarball npm 11 names `prepare`, which it does not run and which an install from a git URL needs.
  const others = warnings.filter((line) => !line.startsWith("npm warn install-scripts"));
  assert.deepEqual(others, [], "Installing the package prints a warning.");
  const size = `A production install takes ${megabytes.toFixed(1)} MB`;
  assert(megabytes < MAX_INSTALL_MB, `${size}, and must stay under ${MAX_INSTALL_MB} MB.`);

  const config = {
    publicUrl: "http://localhost:4180",
    secret: "a-secret-for-this-check-that-is-long-enough-0123456789",
    providers: [{ id: "dev", type: "dev" }],
    allow: { domains: ["example.com"] },
    apps: [{ name: "app", upstream: "http://127.0.0.1:1" }],
  };
  writeFileSync(join(folder, "foyer.yaml"), JSON.stringify(config));
  const options = { cwd: folder, stdio: ["ignore", "ignore", "inherit"] };
  run(join(folder, "node_modules/.bin/foyer"), ["tokens", "create", "check"], options);
  console.log(`ok  ${size}, runs no script and writes to SQLite`);
}

function checkCheckout() {
  const folder = temporaryFolder("checkout");
  for (const name of ["package-lock.json", ".npmrc"]) cpSync(join(root, name), join(folder, name));
  // Without its scripts, so that the project is not built once more.
  const manifest = { ...JSON.parse(readFileSync(join(root, "package.json"), "utf8")), scripts: {} };
  writeFileSync(join(folder, "package.json"), JSON.stringify(manifest));
  assert.deepEqual(npmWarnings(folder, "ci", "--include=dev"), [], "npm ci prints a warning.");
  console.log("ok  npm ci prints no warning");
}

prepare();
checkPackage();
checkCheckout();
