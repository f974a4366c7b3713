// Says whether a store still has to be migrated, for the commands that only look at it.
import { SCHEMA_VERSION } from "./migrations/index.ts";

export function pendingMigration(version: number): string | undefined {
  if (version === 0 || version === SCHEMA_VERSION) return undefined;
  return `A migration is pending: the store has schema version ${version}, and this release uses ${SCHEMA_VERSION}.`;
}
