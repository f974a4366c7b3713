// Runs the Verdaccio recipe: real npm publishes and installs a scoped package through Foyer.
// @module-tag real
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { Agent } from "../support/agent.ts";
import { installFromNpm } from "../support/cached-programs.ts";
import { signInAt } from "../support/foyer.ts";
import { freePort } from "../support/ports.ts";
import { ADA, BOB, makeToken, outcome } from "../tokens/support.ts";
import { recipe, startRecipe, untilListening, userShell } from "./support.ts";

it("npm publishes to Verdaccio for a publisher alone, and installs for anyone with a token", async () => {
  const installed = await installFromNpm("verdaccio", "test/recipes/packages/verdaccio");
  const [port, upstream, server] = [await freePort(), await freePort(), userShell()];
  const url = `http://127.0.0.1:${port}`;
  const [config, settings, command, client] = recipe("Verdaccio", {
    4873: upstream,
    "https://npm.example.com": url,
    "npm.example.com": `127.0.0.1:${port}`,
    "npx ": join(installed, "node_modules/.bin/"),
  });
  writeFileSync(join(server.home, "verdaccio.yaml"), settings);
  server.serve(command);
  const { core } = await startRecipe(config, port);

  /** A shell with this person's token, in which npm knows no other registry, and a package in `hello`. */
  async function shellOf(email, version) {
    const { token } = await makeToken(await signInAt(core, new Agent(url), email));
    const offline = { npm_config_registry: url, npm_config_update_notifier: "false", npm_config_audit: "false" };
    const shell = userShell({ FOYER_TOKEN: token, ...offline });
    mkdirSync(join(shell.home, "hello"));
    writeFileSync(join(shell.home, "hello/package.json"), JSON.stringify({ name: "@team/hello", version }));
    await shell.ok(client);
    return shell;
  }
  const [ada, bob] = await Promise.all([shellOf(ADA, "1.0.0"), shellOf(BOB, "2.0.0")]);
  await untilListening({ host: "127.0.0.1", port: upstream });

  await ada.ok("npm publish ./hello");
  expect(await bob.run("npm publish ./hello")).toEqual({ code: 1, output: expect.stringContaining("E403") });
  await bob.ok("npm install --prefix . @team/hello");
  expect(JSON.parse(readFileSync(join(bob.home, "node_modules/@team/hello/package.json"))).version).toBe("1.0.0");
  expect(outcome(await new Agent(url).get("/@team%2fhello"))).toBe("401 unauthenticated");
}, 600_000);
