import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadConfig } from "../../src/config/load.ts";
import { scratchFolder } from "../support/cleanup.ts";
import { SECRET } from "../support/foyer.ts";

/** Lines 1 and 2. */
export const BASE = `publicUrl: https://wiki.example.com\nsecret: ${SECRET}\n`;

/** Loads `yaml` as a foyer.yaml that has `files` beside it. */
export function loadYaml(yaml, { files = {}, env = {} } = {}) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries({ ...files, "foyer.yaml": yaml })) {
    writeFileSync(join(folder, name), content);
  }
  return { ...loadConfig(join(folder, "foyer.yaml"), env), folder };
}

/** The message with which `yaml` is refused, without the scratch folder. */
export function refusalOf(yaml, options = {}) {
  try {
    loadYaml(yaml, options);
  } catch (error) {
    if (error.code === "invalid_config") return error.message.replace(/\S*foyer-test-\w+\//g, "");
    throw error;
  }
  throw new Error("The configuration was accepted.");
}
