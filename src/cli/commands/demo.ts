// Defines `foyer demo`, which runs a gateway with a mock provider and a sample app.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type Server } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import { stringify } from "yaml";
import { ADMIN_PERMISSION } from "../../accounts/last-admin.ts";
import type { FoyerConfig } from "../../config/schema/index.ts";
import { randomToken } from "../../crypto/random.ts";
import { listenAt } from "../../gateway/listen.ts";
import { type MockIdp, startMockIdp } from "../../testing/mock-idp.ts";
import { toOrigin, toPort } from "../arguments.ts";
import { sampleApp } from "../demo/sample-app.tsx";
import { print } from "../output.ts";
import { runGateway } from "../run-gateway.ts";

interface Options {
  upstream?: string;
  port?: number;
}

const USUAL_PORT = 4180;
const MEMBER = { email: "member@example.com", name: "Team Member" };
const ADMIN = { email: "admin@example.com", name: "Site Admin" };
const STRANGER = { email: "stranger@example.org", name: "A Stranger" };

export function define(command: Command): void {
  command
    .description("try Foyer on this machine, with a mock provider and a sample app")
    .option("--upstream <url>", "your own app, in place of the sample", toOrigin)
    .option("--port <number>", `the port to serve on (default: ${USUAL_PORT}, or a free one)`, toPort)
    .addHelpText("after", "\nExample:\n  foyer demo --upstream http://localhost:3000")
    .action(demo);
}

async function demo(options: Options): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "foyer-demo-"));
  const [file, peopleFile] = [join(folder, "foyer.yaml"), join(folder, "people.txt")];
  const sample = createServer(sampleApp(peopleFile));
  let idp: MockIdp | undefined;
  try {
    const upstream = options.upstream ?? `http://127.0.0.1:${await portOf(sample, 0)}`;
    idp = await startMockIdp({ accounts: [MEMBER, ADMIN, STRANGER] });
    const port = options.port || (await freePort(options.port ?? USUAL_PORT).catch(() => freePort(0)));
    const config = configuration(port, upstream, idp, options);
    writeFileSync(peopleFile, `# Who may enter, one email address a line.\n${MEMBER.email}\n${ADMIN.email}\n`);
    writeFileSync(file, stringify(config));
    await runGateway(file, () => {
      // Under `npm start` one Ctrl-C arrives twice, and the second must not cut the clean-up short.
      process.on("SIGINT", () => {});
      print(...welcome(`http://localhost:${port}`, file, peopleFile, options));
    });
  } finally {
    sample.close().closeAllConnections();
    await idp?.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

function configuration(port: number, upstream: string, idp: MockIdp, options: Options): FoyerConfig {
  const sampleRules = [
    { path: "/docs/**", access: "public" },
    { path: "/admin/**", roles: ["admin"] },
  ] as const;
  return {
    publicUrl: `http://localhost:${port}`,
    listen: `127.0.0.1:${port}`,
    secret: randomToken(),
    log: { level: "warn" },
    shutdown: { timeout: "1s" },
    brand: options.upstream
      ? { name: "Foyer demo" }
      : { name: "Team handbook", links: [{ label: "Docs", url: "/docs" }] },
    providers: [idp.provider],
    allow: { emailsFile: "people.txt" },
    roles: { admin: { emails: [ADMIN.email], permissions: [ADMIN_PERMISSION] } },
    apps: [{ name: "demo", upstream, rules: options.upstream ? [] : sampleRules }],
  };
}

function welcome(url: string, file: string, peopleFile: string, { upstream }: Options): string[] {
  return [
    "",
    `Foyer is running. Open ${url}/`,
    ...(upstream ? [`Behind it is your app at ${upstream}`] : []),
    "",
    "A mock provider stands in for Google. Pick an account there:",
    `  ${MEMBER.email.padEnd(22)}may enter`,
    `  ${ADMIN.email.padEnd(22)}may also open the console at /_foyer/admin`,
    `  ${STRANGER.email.padEnd(22)}is refused`,
    "",
    "Edit these while it runs. Delete an email address, and that person is locked out at once.",
    `  ${peopleFile}`,
    `  ${file}`,
    "",
    "Ctrl-C stops the demo and removes its files. `foyer init` sets up a real deployment.",
  ];
}

async function portOf(server: Server, port: number): Promise<number> {
  return (await listenAt(server, { host: "127.0.0.1", port }, "--port")).port;
}

/** `publicUrl` has the port in it, so the port must be known before the gateway listens. */
async function freePort(wanted: number): Promise<number> {
  const probe = createServer();
  const port = await portOf(probe, wanted);
  await new Promise((resolve) => probe.close(resolve));
  return port;
}
