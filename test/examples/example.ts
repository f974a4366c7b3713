import { copyFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseEnv } from "node:util";
import { Agent } from "../support/agent.ts";
import { later, scratchFolder } from "../support/cleanup.ts";
import { runCommand, startProcess } from "../support/command.ts";
import { signInThrough } from "../support/idp.ts";
import { freePort } from "../support/ports.ts";

export const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
export const outcome = ({ status, json }) => (json?.error ? `${status} ${json.error}` : `${status}`);
export const userOf = async (agent, origin = "") => (await agent.get(`${origin}/_foyer/me`)).json.user;

function replaceFile(file, content) {
  writeFileSync(`${file}.new`, content);
  renameSync(`${file}.new`, file);
}

/** An example as `npm run example` starts it, on free ports and with a copy of its configuration. */
export async function startExample(name, { mode, url, env = {} } = {}) {
  const source = inRepository(`examples/${name}`);
  const folder = scratchFolder();
  for (const file of readdirSync(source).filter((file) => file.endsWith(".yaml"))) {
    copyFileSync(join(source, file), join(folder, file));
  }
  const [port, mockPort] = [await freePort(), await freePort()];
  const flags = ["--port", port, "--mock-port", mockPort, "--folder", folder, ...(url ? ["--url", url] : [])];
  const clock = {
    CLOCK_OFFSET_FILE: join(folder, "clock"),
    NODE_OPTIONS: `--import=${new URL("clock.js", import.meta.url)}`,
  };
  let offset = 0;

  const example = {
    port,
    folder,
    url: url ?? `http://localhost:${port}`,
    process: undefined,
    /** What its programs run with. */
    env: undefined,
    agent: () => new Agent(example.url),
    now: () => Date.now() + offset,
    advance(ms) {
      offset += ms;
      replaceFile(clock.CLOCK_OFFSET_FILE, String(offset));
    },
    async signIn(email, label = undefined) {
      const agent = example.agent();
      await signInThrough(agent, email, undefined, label);
      return agent;
    },
    /** Changes the configuration, or another file of the folder, until the test ends. */
    edit(from, to, name = undefined) {
      const file = name ? join(folder, name) : example.env.FOYER_CONFIG;
      const before = readFileSync(file, "utf8");
      if (before.replace(from, to) === before) throw new Error(`${file} does not hold ${from}`);
      replaceFile(file, before.replace(from, to));
      const undo = () => replaceFile(file, before);
      later(undo);
      return undo;
    },
    foyer: (args, more = {}) => runCommand(args, { env: { ...example.env, ...more } }),
    /** Every byte of the store. */
    stored: () =>
      readdirSync(join(folder, "data"))
        .filter((file) => file.startsWith("foyer.db"))
        .map((file) => readFileSync(join(folder, "data", file), "latin1"))
        .join(""),
    /** The new process ends with the test that asks for it, so such tests come last in their file. */
    async restart(next = mode) {
      await example.process?.stop();
      const args = [join(source, "start.js"), ...(next ? [next] : []), ...flags];
      example.process = startProcess(process.execPath, args, { env: { ...clock, ...env } });
      await example.process.waitFor(/Press Ctrl\+C/);
      example.env = { ...clock, ...env, ...parseEnv(readFileSync(join(folder, "data/env"), "utf8")) };
    },
  };
  example.advance(0);
  await example.restart();
  return example;
}
