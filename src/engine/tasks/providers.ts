// Declares the background task that refreshes people's groups from Google's directory.
import type { SelectQueryBuilder } from "kysely";
import type { Records } from "../../audit/records.ts";
import { isEnabled } from "../../config/schema/providers.ts";
import type { Traits } from "../../policy/person.ts";
import { issuersOf } from "../../policy/provider-trust.ts";
import { activeSessions } from "../../sessions/queries.ts";
import { faultOf, fieldsOf } from "../../signin/oauth/fault.ts";
import type { Provider } from "../../signin/provider.ts";
import type { Db } from "../../store/store.ts";
import type { IdentityRow } from "../../store/tables/core.ts";
import type { Tables } from "../../store/tables/index.ts";
import type { Core } from "../core.ts";
import type { Task } from "./task.ts";

export const providerTasks: Task[] = [{ name: "refresh groups", everyMs: 30_000, run: refreshGroups }];

/** Fetches again the groups that are past half of `maxAge`. Groups that cannot be fetched keep their age, and expire. */
async function refreshGroups(core: Core, closing: AbortSignal): Promise<void> {
  const { compiled, store } = core;
  let failure: Error | undefined;
  for (const provider of compiled.config.providers.filter(isEnabled)) {
    const groupsOf = compiled.providers.get(provider.id)?.groupsOf;
    if (!store || !groupsOf || provider.type !== "google" || !provider.directory) continue;
    const due = identitiesInUse(store.db, core, provider.directory.passkeys === true)
      .where("provider", "=", provider.id)
      .where("issuer", "in", issuersOf(provider))
      .where("groups_at", "<=", core.clock() - provider.directory.maxAge.ms / 2);
    for (const identity of await due.orderBy("groups_at").execute()) {
      if (closing.aborted) return;
      const fault = await refresh(core, groupsOf, identity).catch(faultOf);
      failure ??= fault;
      // One person's failure must not hold up the others, but an outage would fail for them all.
      if (fault?.reason === "provider_unavailable") break;
    }
  }
  if (!failure) return;
  const { error, fix } = fieldsOf(failure);
  throw new Error(`${error}: ${fix}`);
}

/**
 * The identities that a session or a token depends on. A sign-in by passkey does not ask the directory, so with
 * `directory.passkeys` the groups of every invited account that has a passkey are kept fresh too.
 */
function identitiesInUse(
  db: Db,
  { compiled, clock }: Core,
  countsPasskeys: boolean,
): SelectQueryBuilder<Tables, "identities", IdentityRow> {
  const sessions = activeSessions(db, compiled, clock()).select("sessions.identity_id");
  const tokens = db.selectFrom("tokens").select("identity_id");
  const passkeyHolders = db
    .selectFrom("passkeys")
    .innerJoin("users", "users.id", "passkeys.user_id")
    .select("passkeys.user_id")
    .where("invited", "=", 1);
  return db
    .selectFrom("identities")
    .selectAll()
    .where((row) =>
      row.or([
        row("id", "in", sessions),
        row("id", "in", tokens),
        ...(countsPasskeys ? [row("user_id", "in", passkeyHolders)] : []),
      ]),
    );
}

async function refresh(
  core: Core,
  groupsOf: NonNullable<Provider["groupsOf"]>,
  identity: IdentityRow,
): Promise<undefined> {
  const askedAt = core.clock();
  const traits = JSON.parse(identity.traits) as Traits;
  const groups = await groupsOf({ subject: identity.subject, email: identity.email ?? undefined, traits });
  const facts = {
    groups: JSON.stringify(groups),
    groups_at: askedAt,
    traits: JSON.stringify({ ...traits, directoryGroups: true }),
  };
  await record(core.records, identity, facts);
}

function record(
  { store, audit }: Records,
  before: IdentityRow,
  facts: Pick<IdentityRow, "groups" | "groups_at" | "traits">,
): Promise<void> {
  return store.write(async (tx) => {
    // A sign-in, or another process, may have written something newer meanwhile.
    const unchanged = tx.db
      .updateTable("identities")
      .where("id", "=", before.id)
      .where("groups_at", "=", before.groups_at);
    if ((await unchanged.set(facts).executeTakeFirst()).numUpdatedRows === 0n) return;
    tx.changed(before.user_id);
    if (facts.groups === before.groups) return;
    const entry = { actor: `provider:${before.provider}`, subject: before.user_id, detail: { changed: ["groups"] } };
    await audit.record(tx, { ...entry, event: "identity.change" });
  });
}
