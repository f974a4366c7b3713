import type { Command } from "commander";
import { type ConfigOption, configFile, configOption } from "../config.ts";
import { runGateway } from "../run-gateway.ts";

export function define(command: Command): void {
  command
    .description("run the reverse proxy and the forward-auth service")
    .addOption(configOption())
    .addHelpText("after", "\nExample:\n  foyer serve --config /etc/foyer/foyer.yaml")
    .action((options: ConfigOption) => runGateway(configFile(options)));
}
