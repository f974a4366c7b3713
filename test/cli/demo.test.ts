import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { expect, test } from "vitest";
import { Agent } from "../support/agent.ts";
import { startApp } from "../support/app.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { runCommand, startCommand } from "../support/command.ts";
import { signInThrough } from "../support/idp.ts";
import { freePort, listen } from "../support/ports.ts";

async function startDemo(...args) {
  const running = startCommand(["demo", ...args]);
  const [, url, peopleFile] = await running.waitFor(/Open (\S+)\/\n.*\s(\S+people\.txt)/s);
  return { running, url, peopleFile };
}

test("the demo has public docs, lets in only its people, locks one out, and leaves nothing", async () => {
  // Whoever holds the usual port, the demo must find another.
  await listen(createServer(), 4180).catch(() => {});
  const { running, url, peopleFile } = await startDemo();
  expect(url).not.toContain(":4180");
  const [member, admin, stranger] = [new Agent(url), new Agent(url), new Agent(url)];
  expect((await member.get("/docs")).text).toContain("This page is public");
  expect((await signInThrough(member, "member@example.com", "/")).text).toContain("signed in as member@example.com");
  expect((await member.get("/admin")).status).toBe(403);
  expect((await signInThrough(admin, "admin@example.com", "/admin")).status).toBe(200);
  expect((await signInThrough(stranger, "stranger@example.org", "/")).status).toBe(403);

  writeFileSync(peopleFile, "admin@example.com\n");
  await expect.poll(async () => (await member.get("/")).status, { timeout: 10_000 }).toBe(403);
  expect(await running.stop("SIGINT")).toBe(0);
  expect(existsSync(peopleFile)).toBe(false);
});

test("--upstream puts one's own app behind the sign-in, all of it", async () => {
  const [app, port] = [await startApp(), await freePort()];
  const agent = new Agent((await startDemo("--upstream", app.url, "--port", String(port))).url);
  expect(agent.base).toBe(`http://localhost:${port}`);
  expect((await agent.get("/docs")).status).toBe(401);
  const { json } = await signInThrough(agent, "member@example.com", "/docs");
  expect(json.headers["remote-email"]).toBe("member@example.com");
});

test("a port that was asked for and is taken is an error", async () => {
  const { port } = new URL(await listen(createServer()));
  const TMPDIR = scratchFolder();
  const { code, stderr } = await runCommand(["demo", "--port", port], { env: { TMPDIR } });
  expect([code, stderr, readdirSync(TMPDIR)]).toEqual([1, expect.stringContaining(port), []]);
});
