// Runs the blocks of docs/recipes.md, with each public URL, port and folder replaced by one of the test's own.
import { on, once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { expect, vi } from "vitest";
import WebSocket from "ws";
import { parse } from "yaml";
import { later, scratchFolder } from "../support/cleanup.ts";
import { startProcess } from "../support/command.ts";
import { startFoyer } from "../support/foyer.ts";

const PAGE = readFileSync(new URL("../../docs/recipes.md", import.meta.url), "utf8");

/** The fenced blocks under one heading, in order. A text to replace that none of them has is an error. */
export function recipe(heading, replacements) {
  let section = PAGE.split(/^## /m).find((text) => text.startsWith(`${heading}\n`));
  for (const [written, own] of Object.entries(replacements)) {
    expect(section).toContain(written);
    section = section.replaceAll(written, own);
  }
  return [...section.matchAll(/^```\w+\n(.*?)^```$/gms)].map(([, code]) => code);
}

/**
 * Foyer with a recipe's configuration, listening on `port`. People sign in at its one app. With no `port`, the app keeps
 * its public URL, which the result's `agent` and `signIn` reach.
 */
export function startRecipe(yaml, port = undefined, { env, ...more } = {}) {
  const settings = { ...parse(yaml), ...(port && { listen: `127.0.0.1:${port}` }) };
  return startFoyer({ ...settings, publicUrl: settings.apps[0].url, ...more }, { env });
}

/** A WebSocket through `foyer`, as a page of `agent` opens it. `next` gives the next message that has `part` in it. */
export async function openSocket(foyer, agent, path, protocols = []) {
  const headers = { host: new URL(foyer.url).host, origin: foyer.url, cookie: agent.cookieHeader() };
  const socket = new WebSocket(`ws://127.0.0.1:${foyer.port}${path}`, protocols, { headers });
  later(() => socket.terminate());
  const messages = on(socket, "message");
  await once(socket, "open");
  const next = async (part) => {
    const message = String((await messages.next()).value[0]);
    return message.includes(part) ? message : next(part);
  };
  return { send: (value) => socket.send(JSON.stringify(value)), next };
}

/** A shell with a home folder of its own. `run` gives a script's exit code and output, and `ok` demands success. */
export function userShell(env = {}) {
  const home = scratchFolder();
  const start = (script, input, cwd = home) =>
    startProcess("/bin/sh", ["-ec", script], {
      cwd,
      input,
      env: { HOME: home, PATH: `${home}:${process.env.PATH}`, ...env },
    });
  const run = async (script, input) => {
    const running = start(script, input);
    return { code: await running.exit, output: running.stdout + running.stderr };
  };
  const ok = async (script, input) => {
    const { code, output } = await run(script, input);
    expect(code, output).toBe(0);
    return output;
  };
  return { home, run, ok, serve: (command, cwd) => start(`exec ${command}`, undefined, cwd) };
}

/** Waits until a server that the test has started accepts connections. */
export function untilListening(address) {
  const accepts = () =>
    new Promise((resolve) => {
      const socket = connect(address, () => resolve(Boolean(socket.destroy()))).on("error", () => resolve(false));
    });
  return vi.waitUntil(accepts, { timeout: 60_000 });
}
