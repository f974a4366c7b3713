import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { fileURLToPath, pathToFileURL } from "node:url";
import { installedVersion, prepare, root, run, temporaryFolder } from "./project.js";

/** Installs the package outside the checkout, from a tarball and from a git URL, and uses it as its users do. */

/** Each program in test/package/consumer, and the packages that it needs beside Foyer and TypeScript. */
const CONSUMERS = [
  { program: "plain", packages: [] },
  { program: "client", packages: [], lib: ["es2023", "dom"] },
  { program: "hono", packages: ["hono"] },
  { program: "express", packages: ["express", "@types/express"] },
  { program: "fastify", packages: ["fastify"] },
];
const PROGRAMS = join(root, "test/package/consumer");
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

prepare();
const scratch = temporaryFolder("package");
const packed = join(scratch, `${manifest.name}-${manifest.version}.tgz`);

function npm(cwd, ...args) {
  run("npm", [...args, "--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error"], { cwd });
}

function tarball() {
  npm(root, "pack", "--pack-destination", scratch);
  return packed;
}

/** A repository of the files as they are now, committed or not. */
function gitUrl() {
  const repository = join(scratch, "foyer.git");
  const author = ["-c", "user.name=Foyer", "-c", "user.email=foyer@example.com", "-c", "commit.gpgSign=false"];
  const git = (...args) => run("git", [...author, "--git-dir", repository, "--work-tree", root, ...args]);
  run("git", ["init", "--quiet", "--bare", repository]);
  git("add", "--all");
  git("commit", "--quiet", "--message", "Snapshot");
  return `git+${pathToFileURL(repository)}`;
}

/** Follows links and redirects with a cookie jar, as a browser does. */
function browser() {
  const jar = new Map();
  const open = async (url) => {
    const headers = { accept: "text/html", cookie: [...jar.values()].join("; ") };
    const response = (await once(get(url, { headers, agent: false }), "response"))[0];
    for (const line of response.headers["set-cookie"] ?? []) jar.set(line.split("=")[0], line.split(";")[0]);
    const [location, html] = [response.headers.location, await text(response)];
    if (location) return open(new URL(location, url));
    const click = (label) => {
      const link = [...html.matchAll(/<a [^>]*href="([^"]*)"[^>]*>(.*?)<\/a>/gs)].find((one) => one[2].includes(label));
      assert(link, `No link "${label}" on ${url}:\n${html}`);
      return open(new URL(link[1].replaceAll("&amp;", "&"), url));
    };
    return { html, click };
  };
  return open;
}

async function checkDemo(command, project) {
  const options = { cwd: project, stdio: ["ignore", "pipe", "inherit"], timeout: 120_000 };
  const demo = spawn(command, ["demo", "--port", "0"], options);
  const exit = once(demo, "exit");
  try {
    let url;
    for await (const line of createInterface(demo.stdout)) {
      url = /Open (\S+)/.exec(line)?.[1];
      if (url) break;
    }
    assert(url, "The demo ended before it named its URL.");
    const signIn = await browser()(`${url}_foyer/login`);
    const picker = await signIn.click("Google");
    assert.match((await picker.click("member@example.com")).html, /signed in as member@example\.com/);
  } finally {
    demo.kill("SIGINT");
  }
  assert.deepEqual(await exit, [0, null]);
}

/** The help leads to the manual, which is whole, and the first line that `foyer init` writes leads to the schema. */
function checkManual(command, project, installed) {
  const foyer = (...args) => execFileSync(command, args, { cwd: project, encoding: "utf8" });
  assert.equal(/The manual starts at (.*)/.exec(foyer("--help"))?.[1], realpathSync(join(installed, "README.md")));
  const tracked = execFileSync("git", ["ls-files", "--", "README.md", "LICENSE", ...manifest.files], {
    cwd: root,
    encoding: "utf8",
  });
  // npm never packs a .gitignore.
  const wanted = tracked
    .split("\n")
    .filter((path) => path && !path.endsWith(".gitignore") && existsSync(join(root, path)));
  assert.deepEqual(
    wanted.filter((path) => !existsSync(join(installed, path))),
    [],
  );

  foyer("init", "--public-url", "localhost:4180", "--provider", "dev", "--admin", "ada@example.com");
  const file = pathToFileURL(join(project, "foyer.yaml"));
  const schema = new URL(/^# yaml-language-server: \$schema=(\S+)\n/.exec(readFileSync(file, "utf8"))[1], file);
  assert.equal(realpathSync(fileURLToPath(schema)), realpathSync(join(installed, "dist/schema.json")));
  assert(JSON.parse(readFileSync(schema, "utf8")).properties.publicUrl);
}

async function checkCommand(name, command, project, installed) {
  await checkDemo(command, project);
  console.log(`ok  ${name}: the demo signs a person in`);
  checkManual(command, project, installed);
  console.log(`ok  ${name}: the manual and the schema are where the command says`);
}

function checkConsumer(project, { program, packages, lib = ["es2023"] }) {
  // What is not saved is pruned by the next install, so each program sees its own framework only.
  const wanted = ["typescript", "@types/node", ...packages];
  npm(project, "install", "--no-save", ...wanted.map((name) => `${name}@${installedVersion(name)}`));
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    module: "nodenext",
    lib,
    types: ["node"],
    outDir: "out",
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, files: [`${program}.ts`] }));
  run(process.execPath, ["node_modules/typescript/bin/tsc"], { cwd: project });
  run(process.execPath, [`out/${program}.js`], { cwd: project, timeout: 120_000 });
}

const sources = readdirSync(PROGRAMS).map((name) => readFileSync(join(PROGRAMS, name), "utf8"));
for (const path of Object.keys(manifest.exports))
  assert(sources.join().includes(`from "foyer-auth${path.slice(1)}"`), `No program in ${PROGRAMS} imports ${path}.`);

for (const source of [tarball, gitUrl]) {
  const project = join(scratch, source.name);
  mkdirSync(project);
  cpSync(PROGRAMS, project, { recursive: true });
  writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, type: "module" }));
  npm(project, "install", source());
  for (const name of ["express", "fastify", "typescript"])
    assert(!existsSync(join(project, "node_modules", name)), `${name} was installed with the package.`);
  await checkCommand(
    source.name,
    join(project, "node_modules/.bin/foyer"),
    project,
    join(project, "node_modules/foyer-auth"),
  );
  for (const consumer of CONSUMERS) {
    checkConsumer(project, consumer);
    console.log(`ok  ${source.name}: ${consumer.program}.ts compiles and runs`);
  }
}

// As the README installs it, under a prefix with a space in its name.
const [prefix, folder] = [join(scratch, "global prefix"), join(scratch, "site")];
mkdirSync(folder);
npm(folder, "install", "--global", "--prefix", prefix, packed);
await checkCommand("global", join(prefix, "bin/foyer"), folder, join(prefix, "lib/node_modules/foyer-auth"));
