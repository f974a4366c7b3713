import { createServer } from "node:http";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/cleanup.ts";
import { startProcess } from "../support/command.ts";
import { freePort, listen } from "../support/ports.ts";
import { inRepository } from "./example.ts";

async function ending(script, ...args) {
  const running = startProcess(process.execPath, [inRepository(script), ...args]);
  return `${await running.exit} ${running.stderr}`;
}

const wiki = (...args) => ending("examples/team-wiki/start.js", "--folder", scratchFolder(), ...args);

test("a wrong call says what would be right", async () => {
  expect(await ending("scripts/example.js", "wiki")).toMatch(/^2 .*cli-gateway \| company-sso/);
  expect(await wiki("production")).toMatch(/^2 .*use mock, dev/);
  expect(await wiki("--port", "http")).toMatch(/^2 --port takes a number/);
});

test("a port that is taken is named, with the way to choose another", async () => {
  const { port } = new URL(await listen(createServer()));
  expect(await wiki("--port", port, "--mock-port", await freePort())).toMatch(new RegExp(`^1 Port ${port} .*--port`));
});

test("an app that cannot start ends the example with its cause", async () => {
  expect(await wiki("--port", await freePort(), "--mock-port", await freePort())).toMatch(/^1 .*foyer\.yaml/s);
});
