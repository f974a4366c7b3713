// Generates, stores, rotates and re-seals the RS256 keys that sign ID tokens and logout tokens.
import { createPublicKey, generateKeyPair, type JsonWebKey } from "node:crypto";
import { promisify } from "node:util";
import type { Actor } from "../audit/events.ts";
import type { Records } from "../audit/records.ts";
import { sha256 } from "../crypto/digest.ts";
import type { Keyring } from "../crypto/keyring.ts";
import { preparedQuery } from "../store/prepared-query.ts";
import type { Db, Store } from "../store/store.ts";

const PURPOSE = "openid-signing-key";
/** A new key is published this long before it signs, so that apps which cache the keys have it in time. */
const ANNOUNCE_MS = 3600_000;
/** An old key is published this long after its last signature. */
const OVERLAP_MS = 24 * 3600_000;

export interface SigningKey {
  kid: string;
  privateJwk: JsonWebKey;
  generation: number;
  signsFrom: number;
  /** `Infinity` until there is a newer key. */
  publishedUntil: number;
}

type OpenedKey = Pick<SigningKey, "kid" | "privateJwk">;

const storedKeys = preparedQuery((db, _: object) =>
  db.selectFrom("signing_keys").selectAll().orderBy("generation", "desc"),
);
/**
 * The keys that were in the store at the last look, by their sealed text. `jose` imports a key once for each JWK object,
 * and an import costs more than a signature. The store is still asked each time, so a withdrawn key signs nothing.
 */
const openedKeys = new WeakMap<Keyring, Map<string, OpenedKey | undefined>>();

/** The keys that are published, newest first. A key whose secret is not listed any more is not trusted either. */
export async function listKeys(db: Db, keyring: Keyring, now: number): Promise<SigningKey[]> {
  const keys: SigningKey[] = [];
  let publishedUntil = Infinity;
  const rows = await storedKeys(db, {});
  const earlier = openedKeys.get(keyring);
  const opened = new Map(rows.map(({ sealed }) => [sealed, earlier?.get(sealed) ?? openKey(keyring, sealed)]));
  openedKeys.set(keyring, opened);
  for (const { sealed, generation, signs_from: signsFrom } of rows) {
    const key = opened.get(sealed);
    if (!key || now >= publishedUntil) continue;
    keys.push({ kid: key.kid, privateJwk: key.privateJwk, generation, signsFrom, publishedUntil });
    publishedUntil = Math.min(publishedUntil, signsFrom + OVERLAP_MS);
  }
  return keys;
}

function openKey(keyring: Keyring, sealed: string): OpenedKey | undefined {
  const privateJwk = keyring.open<JsonWebKey>(PURPOSE, sealed);
  return privateJwk && { kid: kidOf(privateJwk), privateJwk };
}

/** The one of `keys` that signs. Where none has started to, as under a clock that is behind, it is the oldest. */
export function currentOf(keys: readonly SigningKey[], now: number): SigningKey | undefined {
  return keys.find(({ signsFrom }) => signsFrom <= now) ?? keys.at(-1);
}

export async function signingKey(store: Store, keyring: Keyring, now: number): Promise<SigningKey> {
  return currentOf(await keysInUse(store, keyring, now), now) as SigningKey;
}

export async function publicKeys(store: Store, keyring: Keyring, now: number): Promise<{ keys: JsonWebKey[] }> {
  const keys = (await keysInUse(store, keyring, now)).map(({ kid, privateJwk }) => {
    const publicJwk = createPublicKey({ format: "jwk", key: privateJwk }).export({ format: "jwk" });
    return { ...publicJwk, kid, alg: "RS256", use: "sig" };
  });
  return { keys };
}

/** Simultaneous requests share the generation of a first key, which takes a while. */
const generating = new WeakMap<Keyring, Promise<void>>();

/** The published keys, of which there is at least one: the first is generated when it is needed. */
async function keysInUse(store: Store, keyring: Keyring, now: number): Promise<SigningKey[]> {
  for (;;) {
    const keys = await listKeys(store.db, keyring, now);
    if (keys.length > 0) return keys;
    const adding = generating.get(keyring) ?? addFirstKey(store, keyring).finally(() => generating.delete(keyring));
    generating.set(keyring, adding);
    await adding;
  }
}

async function addFirstKey(store: Store, keyring: Keyring): Promise<void> {
  const privateJwk = await generate();
  await store.write(async ({ db, now }) => {
    const generation = await nextGeneration(db);
    if ((await listKeys(db, keyring, now)).length > 0) return;
    await db
      .insertInto("signing_keys")
      .values({ generation, ...sealedWith(keyring, privateJwk), created_at: now, signs_from: now })
      .onConflict((conflict) => conflict.doNothing())
      .execute();
  });
}

/** Adds a key. With `isUrgent` it signs at once, and the other keys are withdrawn. */
export async function rotateKeys(
  { store, audit }: Records,
  keyring: Keyring,
  by: Actor,
  isUrgent: boolean,
): Promise<void> {
  const privateJwk = await generate();
  const kid = kidOf(privateJwk);
  await store.write(async (tx) => {
    const { db, now } = tx;
    const generation = await nextGeneration(db);
    const published = await listKeys(db, keyring, now);
    // Keys that cannot be opened stay unless it is urgent: this command may have been given the wrong secret.
    const outdated = db.deleteFrom("signing_keys");
    const oldestKept = isUrgent ? generation : (published.at(-1)?.generation ?? 0);
    await outdated.where("generation", "<", oldestKept).execute();
    const signs_from = isUrgent || published.length === 0 ? now : now + ANNOUNCE_MS;
    await db
      .insertInto("signing_keys")
      .values({ generation, ...sealedWith(keyring, privateJwk), created_at: now, signs_from })
      .execute();
    await audit.record(tx, { ...by, event: "key.rotate", detail: { key: kid, immediate: isUrgent } });
  });
}

/** Seals with the current secret the keys that an older one sealed, and returns how many those were. */
export async function resealKeys(store: Store, keyring: Keyring): Promise<number> {
  const stale = await store.db
    .selectFrom("signing_keys")
    .selectAll()
    .where("secret_id", "!=", keyring.ids[0])
    .execute();
  let resealed = 0;
  for (const { sealed } of stale) {
    const privateJwk = keyring.open<JsonWebKey>(PURPOSE, sealed);
    if (!privateJwk) continue;
    await store.write(({ db }) =>
      db.updateTable("signing_keys").set(sealedWith(keyring, privateJwk)).where("sealed", "=", sealed).execute(),
    );
    resealed++;
  }
  return resealed;
}

async function generate(): Promise<JsonWebKey> {
  const { privateKey } = await promisify(generateKeyPair)("rsa", { modulusLength: 2048 });
  return privateKey.export({ format: "jwk" });
}

async function nextGeneration(db: Db): Promise<number> {
  const newest = db.selectFrom("signing_keys").select("generation").orderBy("generation", "desc").limit(1);
  return ((await newest.executeTakeFirst())?.generation ?? 0) + 1;
}

function sealedWith(keyring: Keyring, privateJwk: JsonWebKey): { sealed: string; secret_id: string } {
  return { sealed: keyring.seal(PURPOSE, privateJwk), secret_id: keyring.ids[0] };
}

function kidOf({ n }: JsonWebKey): string {
  return sha256(`${n}`).slice(0, 16);
}
