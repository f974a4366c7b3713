import { mkdirSync, renameSync, rmSync, symlinkSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { serve } from "../support/command.ts";
import { SECRET, startFoyer, writeConfig } from "../support/foyer.ts";

const [ADA, BOB] = ["ada@example.com", "bob@example.com"];
const SOON = { timeout: 10_000 };

async function withAda() {
  const foyer = await startFoyer({ allow: { emailsFile: "people.txt" } }, { files: { "people.txt": ADA } });
  const ada = await foyer.signIn(ADA);
  const status = async () => (await ada.get("/")).status;
  expect(await status()).toBe(200);
  const lastError = () => foyer.logs.findLast(({ level }) => level === "error")?.error;
  return { foyer, status, lastError, at: (name) => join(foyer.folder, name) };
}

test.each([BOB, ""])("a people file rewritten as %j locks the person out", async (content) => {
  const { foyer, status } = await withAda();
  foyer.write("people.txt", content);
  await expect.poll(status, SOON).toBe(403);
});

test("a file that is renamed into place is read", async () => {
  const { foyer, status, at } = await withAda();
  foyer.write("next", BOB);
  renameSync(at("next"), at("people.txt"));
  await expect.poll(status, SOON).toBe(403);
});

test("a swapped symlink is followed, as Kubernetes updates a mount", async () => {
  const { foyer, status, at } = await withAda();
  for (const [folder, email] of Object.entries({ one: BOB, two: ADA })) {
    mkdirSync(at(folder));
    foyer.write(`${folder}/people.txt`, email);
  }
  symlinkSync("one", at("..data"));
  unlinkSync(at("people.txt"));
  symlinkSync("..data/people.txt", at("people.txt"));
  await expect.poll(status, SOON).toBe(403);
  symlinkSync("two", at("..next"));
  renameSync(at("..next"), at("..data"));
  await expect.poll(status, SOON).toBe(200);
});

test("a bad reload keeps the last good configuration, says why, and is followed by a good one", async () => {
  const { foyer, status, lastError, at } = await withAda();
  foyer.write("foyer.yaml", "allow: [");
  await expect.poll(lastError, SOON).toContain("foyer.yaml:1");
  expect(await status()).toBe(200);
  rmSync(at("people.txt"));
  foyer.configure({});
  await expect.poll(lastError, SOON).toContain("people.txt does not exist");
  expect(await status()).toBe(200);
  foyer.write("people.txt", BOB);
  await expect.poll(status, SOON).toBe(403);
});

test("replacing a secret file ends the sessions made under it", async () => {
  const foyer = await startFoyer({ secret: { file: "secret" } }, { files: { secret: SECRET } });
  const ada = await foyer.signIn(ADA);
  foyer.write("secret", `another-${SECRET}`);
  await expect.poll(async () => (await ada.get("/")).status, SOON).toBe(401);
});

test("SIGHUP reloads although no file has changed", async () => {
  const { file, agent } = await writeConfig();
  const running = await serve(file);
  running.child.kill("SIGHUP");
  await running.waitFor(/configuration reloaded/);
  expect((await agent().get("/")).status).toBe(401);
});
