// Runs the Vite recipe: a module and its hot update reach a colleague through Foyer.
// @module-tag real
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { root } from "../../scripts/project.js";
import { freePort } from "../support/ports.ts";
import { ADA, outcome } from "../tokens/support.ts";
import { openSocket, recipe, startRecipe, userShell } from "./support.ts";

it("Vite serves a module under its public host name, and announces its change", async () => {
  const [config, settings, command] = recipe("Vite", {
    5173: await freePort(),
    "npx ": join(root, "node_modules/.bin/"),
  });
  const shell = userShell();
  const write = (name, content) => writeFileSync(join(shell.home, name), content);
  const module = (text) => `document.title = "${text}"; import.meta.hot.accept();`;
  write("package.json", '{ "type": "module" }');
  write("vite.config.js", settings);
  write("index.html", '<script type="module" src="/main.js"></script>');
  write("main.js", module("first"));
  await shell.serve(command).waitFor(/ready in/);
  const foyer = await startRecipe(config);
  const ada = await foyer.signIn(ADA);

  expect((await ada.navigate("/")).text).toContain("/@vite/client");
  expect((await ada.get("/main.js")).text).toContain("first");
  const [, token] = /wsToken = "(.*?)"/.exec((await ada.get("/@vite/client")).text);
  const updates = await openSocket(foyer, ada, `/?token=${token}`, "vite-hmr");
  await updates.next('"connected"');
  write("main.js", module("second"));
  expect(await updates.next('"update"')).toContain("/main.js");
  await expect.poll(async () => (await ada.get("/main.js")).text).toContain("second");
  expect(outcome(await foyer.agent().get("/main.js"))).toBe("401 unauthenticated");
});
