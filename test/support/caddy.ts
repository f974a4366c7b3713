import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./cleanup.ts";
import { startProcess } from "./command.ts";
import { findProgram } from "./programs.ts";

/** Runs Caddy on loopback until the test ends, with the site blocks `sites`. It asks nobody for a certificate. */
export async function startCaddy(sites) {
  const folder = scratchFolder();
  const file = join(folder, "Caddyfile");
  writeFileSync(file, `{\nadmin off\nauto_https off\ndefault_bind 127.0.0.1\ngrace_period 1ms\n}\n${sites}\n`);
  const env = { HOME: folder, XDG_DATA_HOME: folder, XDG_CONFIG_HOME: folder };
  const caddy = startProcess(findProgram("caddy"), ["run", "--config", file, "--adapter", "caddyfile"], { env });
  await caddy.waitFor(/serving initial configuration/);
  return caddy;
}
