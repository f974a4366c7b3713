// Measures the size of a production install.
import { MAX_INSTALL_MB, productionInstall } from "../scripts/production-install.js";

export function installSize() {
  const { megabytes } = productionInstall();
  const isMet = megabytes < MAX_INSTALL_MB;
  return [["Production install", `${megabytes.toFixed(1)} MB`, `under ${MAX_INSTALL_MB} MB`, isMet]];
}
