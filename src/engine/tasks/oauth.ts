// Declares the background tasks of the authorization server: it reviews grants, sends logouts and re-seals its keys.
import { hasClients } from "../../config/config.ts";
import type { Keyring } from "../../crypto/keyring.ts";
import { lazy } from "../../http/lazy.ts";
import type { LogoutSender } from "../../oauth/logouts.ts";
import type { Selection } from "../../oauth/review.ts";
import { EVERYONE } from "../../store/feed.ts";
import type { CompiledConfig } from "../compiled-config.ts";
import type { Core } from "../core.ts";
import { inBatches, type Task } from "./task.ts";

const EVERY_MS = 200;
/** A replica that still has the old secret may seal a key after the others have re-sealed theirs. */
const RESEAL_INTERVAL_MS = 10 * 60_000;

const loadReview = lazy(() => import("../../oauth/review.ts"));

/** The configurations under which there is no client, and nothing is left of an earlier one. */
const unused = new WeakSet<CompiledConfig>();
const changedOwners = new WeakMap<Core, Set<string>>();
const senders = new WeakMap<Core, LogoutSender>();
/** A start and every reload make a new keyring, which is due at once. */
const resealDueAt = new WeakMap<Keyring, number>();

export const oauthTasks: Task[] = [
  { name: "review the grants of people who changed", everyMs: EVERY_MS, run: whileInUse(reviewChanged) },
  // These two can take long, so each runs beside the first and not before it.
  { name: "review all grants", everyMs: EVERY_MS, run: whileInUse(reviewAll) },
  {
    name: "review the grants whose time has come",
    everyMs: 500,
    run: whileInUse((core, closing) => review(core, { dueAt: core.clock() }, closing)),
  },
  {
    name: "send back-channel logouts",
    everyMs: EVERY_MS,
    run: whileInUse(sendLogouts),
    finish: async (core) => senders.get(core)?.settled(),
  },
  { name: "re-seal signing keys", everyMs: 500, run: reseal },
];

/** After the last client has been removed, its grants must still be ended and its logouts sent. */
function whileInUse(work: (core: Core, closing: AbortSignal) => Promise<void>): Task["run"] {
  return async (core, closing) => {
    const { compiled, store } = core;
    if (!store || unused.has(compiled)) return;
    const hasRows = async (table: "oauth_grants" | "oauth_logouts"): Promise<boolean> =>
      (await store.db.selectFrom(table).select("id").limit(1).executeTakeFirst()) !== undefined;
    const isInUse = hasClients(compiled.config) || (await hasRows("oauth_grants")) || (await hasRows("oauth_logouts"));
    if (isInUse) await work(core, closing);
    else unused.add(compiled);
  };
}

/** The owners whose grants wait for a review. It starts with everyone, since anything may have changed before. */
function pendingOf(core: Core): Set<string> {
  const known = changedOwners.get(core);
  if (known) return known;
  const pending = new Set([EVERYONE]);
  changedOwners.set(core, pending);
  core.onChange((owner) => pending.add(unused.has(core.compiled) ? EVERYONE : owner));
  return pending;
}

async function reviewChanged(core: Core, closing: AbortSignal): Promise<void> {
  for (const owner of [...pendingOf(core)]) if (owner !== EVERYONE) await reviewOwner(core, owner, closing);
}

async function reviewAll(core: Core, closing: AbortSignal): Promise<void> {
  if (pendingOf(core).has(EVERYONE)) await reviewOwner(core, EVERYONE, closing);
}

async function reviewOwner(core: Core, owner: string, closing: AbortSignal): Promise<void> {
  // It is taken off first, so that a change during the review leads to another.
  pendingOf(core).delete(owner);
  await review(core, { owner }, closing).catch((error: unknown) => {
    pendingOf(core).add(owner);
    throw error;
  });
}

async function review(core: Core, which: Selection, closing: AbortSignal): Promise<void> {
  const { reviewGrants } = await loadReview();
  let after: string | undefined;
  await inBatches(closing, async () => {
    after = await reviewGrants(core, which, after ?? "");
    return after !== undefined;
  });
}

async function sendLogouts(core: Core, closing: AbortSignal): Promise<void> {
  const sender = senders.get(core) ?? new (await import("../../oauth/logouts.ts")).LogoutSender(core);
  senders.set(core, sender);
  await sender.start(closing);
}

async function reseal({ store, compiled: { config, keyring }, clock, log }: Core): Promise<void> {
  if (!store || !hasClients(config) || clock() < (resealDueAt.get(keyring) ?? 0)) return;
  const keys = await (await import("../../oauth/keys.ts")).resealKeys(store, keyring);
  resealDueAt.set(keyring, clock() + RESEAL_INTERVAL_MS);
  if (keys > 0) log.info({ keys }, "signing keys re-sealed with the current secret");
}
