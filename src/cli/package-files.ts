// Finds the files that the installed package carries beside its code: the manual and the configuration's schema.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { packageFile } from "../http/package-file.ts";

const SCHEMA = "dist/schema.json";

/** The manual's first page. The container image carries no manual. */
export function findManual(): string | undefined {
  const page = packageFile("README.md");
  return existsSync(page) ? page : undefined;
}

/**
 * What a configuration file names as its `$schema`. A package in the file's own project gets a relative path, which
 * holds in every clone of that project. Any other gets a URL, because an editor ends the value at the first space.
 */
export function schemaReferenceFor(configFile: string): string {
  const local = `./node_modules/foyer-auth/${SCHEMA}`;
  return existsSync(join(dirname(configFile), local)) ? local : pathToFileURL(packageFile(SCHEMA)).href;
}
