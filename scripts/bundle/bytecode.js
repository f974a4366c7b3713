// Starts the bundled gateway once, on a free loopback port, to save the bytecode of the functions that a start calls.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { root, temporaryFolder } from "../project.js";

/** A usual configuration. A start calls neither the provider nor the app. */
const CONFIG = `
publicUrl: http://127.0.0.1:4180
listen: 127.0.0.1:0
secret: "${randomBytes(32).toString("hex")}"
providers:
  - { id: idp, type: oidc, issuer: "http://127.0.0.1:1", clientId: build, clientSecret: unused }
allow: { domains: [example.com] }
roles:
  admin: { emails: [admin@example.com], permissions: ["foyer:admin"] }
apps:
  - name: app
    upstream: http://127.0.0.1:1
    rules:
      - { path: /health, access: public }
      - { path: /admin/**, methods: [GET], roles: [admin] }
`;

/** A machine on which the gateway cannot start, such as one that forbids listening, still gets a working build. */
export async function saveBytecode() {
  const cwd = temporaryFolder("build");
  writeFileSync(join(cwd, "foyer.yaml"), CONFIG);
  // V8 takes bytecode only under the flags that it was made with, so NODE_OPTIONS is left out with the rest.
  const options = { cwd, env: {}, stdio: ["pipe", "pipe", "inherit"], timeout: 120_000, killSignal: "SIGKILL" };
  const gateway = spawn(process.execPath, [join(root, "scripts/bundle/warm-up.js"), "serve"], options);
  createInterface(gateway.stdout).on("line", (line) => line.includes('"msg":"ready"') && gateway.stdin.end());
  const [code] = await once(gateway, "close");
  if (code !== 0)
    console.error("The build could not start the gateway to save its bytecode, so starts will be slower.");
}
