import type { Config } from "../config.ts";
import { type Report, refuseRepeats } from "./check.ts";

export function checkFactors(config: Config, report: Report): void {
  const usernames = config.passwords.users.map((user) => user.username.toLowerCase());
  refuseRepeats(report, usernames, (at) => ["passwords", "users", at, "username"]);
}
