// Defines `foyer mock-idp`, which runs a mock identity provider for development and tests.
import { type Command, InvalidArgumentError } from "commander";
import { stringify } from "yaml";
import { startMockIdp } from "../../testing/mock-idp.ts";
import { toEmail, toPort } from "../arguments.ts";
import { print, printJson } from "../output.ts";

interface Options {
  port: number;
  account?: string[];
  clientId?: string;
  clientSecret?: string;
  redirectUri?: string[];
  json?: boolean;
}

/** Not 4190, which is among the ports that `fetch` and browsers refuse to connect to. */
const DEFAULT_PORT = 4191;

export function define(command: Command): void {
  command
    .description("run a Google-like provider on this machine, for development and tests")
    .option("--port <port>", "the port on 127.0.0.1; 0 takes a free one", toPort, DEFAULT_PORT)
    .option("--account <email>", "an account that the picker offers; repeat for more", addAccount)
    .option("--client-id <id>", "the client id to expect (default: mock-client)")
    .option("--client-secret <secret>", "the client secret to expect (default: mock-secret)")
    .option("--redirect-uri <url>", "accept only this redirect URI; repeat for more", addRedirectUri)
    .option("--json", "print the issuer and the provider's entry as JSON")
    .addHelpText("after", "\nExample:\n  foyer mock-idp --account ada@example.com --account guest@example.org")
    .action(run);
}

async function run({ account: accounts, redirectUri: redirectUris, json, ...options }: Options): Promise<void> {
  const { issuer, provider, close } = await startMockIdp({ ...options, accounts, redirectUris });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, close);
  if (json) return printJson({ issuer, provider });
  const entry = stringify({ providers: [provider] }).split("\n");
  print(`The mock provider is at ${issuer}. It signs anyone in, with no password.`, "", "In foyer.yaml:", "", ...entry);
  print("Press Ctrl+C to stop.");
}

function addAccount(written: string, earlier: string[] = []): string[] {
  return [...earlier, toEmail(written)];
}

function addRedirectUri(written: string, earlier: string[] = []): string[] {
  if (!/^https?:\/\//.test(written) || !URL.canParse(written)) throw new InvalidArgumentError("Give an http(s) URL.");
  return [...earlier, written];
}
