// Checks the password users' hashes, and whether browsers will offer passkeys at the public URL.
import { isIP } from "node:net";
import type { Config } from "../config.ts";
import { hashCostOf } from "../password-hash.ts";
import { type Report, refuseRepeats } from "./check.ts";

const MOST_MEMORY_KIB = 1024 * 1024;
/** Memory times passes: about ten seconds of one core. */
const MOST_WORK_KIB = 16 * MOST_MEMORY_KIB;
/** Memory times passes of the cheapest setting that OWASP recommends, m=7168 and t=5. */
const LEAST_WORK_KIB = 7168 * 5;

export function checkFactors(config: Config, report: Report): void {
  const usernames = config.passwords.users.map((user) => user.username.toLowerCase());
  refuseRepeats(report, usernames, (at) => ["passwords", "users", at, "username"]);
  config.passwords.users.forEach(({ hash }, at) => {
    const path = ["passwords", "users", at, "hash"];
    const { memoryKiB = 0, passes = 0 } = hashCostOf(hash.reveal()) ?? {};
    const fix = "make another with `foyer hash-password`";
    if (memoryKiB > MOST_MEMORY_KIB || memoryKiB * passes > MOST_WORK_KIB) {
      report.refuse(path, `takes too much memory or time to check at every sign-in: ${fix}`);
    } else if (memoryKiB * passes < LEAST_WORK_KIB) report.warn(path, `is cheap to guess against: ${fix}`);
  });
  if (config.passkeys && !canUsePasskeys(config)) {
    report.warn(["publicUrl"], "is a URL at which browsers offer no passkeys: use https and a name, or localhost");
  }
}

/** WebAuthn needs a secure context, and a host name for the relying party. */
export function canUsePasskeys({ publicUrl }: Config): boolean {
  const { protocol, hostname } = new URL(publicUrl);
  if (protocol !== "https:") return /(?:^|\.)localhost$/.test(hostname);
  return !isIP(hostname) && !hostname.startsWith("[");
}
