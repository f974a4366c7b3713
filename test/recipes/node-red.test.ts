// Runs the Node-RED recipe: a builder deploys a flow through Foyer, and a device calls it with an API key.
// @module-tag real
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { installFromNpm } from "../support/cached-programs.ts";
import { freePort } from "../support/ports.ts";
import { ADA, BOB, bearer, KEY, outcome } from "../tokens/support.ts";
import { openSocket, recipe, startRecipe, userShell } from "./support.ts";

const FLOW = [
  { id: "tab", type: "tab" },
  { id: "in", z: "tab", type: "http in", method: "post", url: "/ring", wires: [["who"]] },
  { id: "who", z: "tab", type: "template", template: "{{req.headers.remote-user}} rang", wires: [["out", "log"]] },
  { id: "out", z: "tab", type: "http response" },
  { id: "log", z: "tab", type: "debug", active: true },
];

it("Node-RED's editor serves builders, and its endpoints serve devices", async () => {
  const installed = await installFromNpm("node-red", "test/recipes/packages/node-red");
  const [config, settings, command] = recipe("Node-RED", {
    1880: await freePort(),
    "npx ": join(installed, "node_modules/.bin/"),
  });
  const shell = userShell();
  writeFileSync(join(shell.home, "settings.js"), settings);
  await shell.serve(command).waitFor(/Started flows/);
  const foyer = await startRecipe(config, undefined, { env: { DOORBELL_KEY: KEY } });
  const ada = await foyer.signIn(ADA);

  expect((await ada.navigate("/")).text).toContain("Node-RED");
  const editor = await openSocket(foyer, ada, "/comms");
  editor.send({ subscribe: "debug" });
  expect((await ada.post("/flows", { json: FLOW, headers: { origin: foyer.url } })).status).toBe(204);
  const ring = async () => (await foyer.agent().post("/hooks/ring", { json: {}, headers: bearer(KEY) })).text;
  await expect.poll(ring).toBe("doorbell rang");
  expect(await editor.next('"debug"')).toContain("doorbell rang");

  expect(outcome(await foyer.agent().get("/flows", bearer(KEY)))).toBe("403 forbidden");
  expect(outcome(await (await foyer.signIn(BOB)).get("/flows"))).toBe("403 forbidden");
}, 600_000);
