// Loads what each section of the account page shows.
import type { Child } from "hono/jsx";
import { factorsOf } from "../../accounts/factors.ts";
import { identitiesOf, loadPerson } from "../../accounts/load-person.ts";
import { hasWayInWithout } from "../../accounts/ways-in.ts";
import { canUsePasskeys } from "../../config/checks/factors.ts";
import { hasClients, passkeySignsIn } from "../../config/config.ts";
import {
  type Controls,
  FactorSection,
  GrantSection,
  IdentitySection,
  PrivacySection,
  SessionSection,
} from "../../pages/account-sections.tsx";
import { TokenSection } from "../../pages/tokens.tsx";
import { activeSessions } from "../../sessions/queries.ts";
import { freshFactorUrl, lacksFreshFactor } from "../factors/fresh.ts";
import { ownTokens } from "../tokens/own.ts";
import type { Visit } from "../visit.ts";
import { sectionUrl } from "./section-url.ts";

const MOST_SESSIONS_SHOWN = 50;

/** The cards of the account page, in order. */
export async function sectionsOf(visit: Visit): Promise<Child[]> {
  const sections = [factorSection, identitySection, sessionSection, grantSection, tokenSection].map((draw) =>
    draw(visit),
  );
  return [...(await Promise.all(sections)), <PrivacySection {...controlsOf(visit)} />];
}

async function factorSection(visit: Visit): Promise<Child> {
  const { core, compiled, session, now } = visit;
  const { db } = core.records.store;
  const next = sectionUrl(visit, "factors");
  const isStale = await lacksFreshFactor(db, session, now);
  return (
    <FactorSection
      {...controlsOf(visit)}
      factors={await factorsOf(db, session.userId)}
      passkeysSignIn={passkeySignsIn(compiled.config, (await loadPerson(db, session.userId, null))?.invited === true)}
      needsInvitation={compiled.config.firstFactor === "invitation"}
      confirmUrl={isStale ? freshFactorUrl(visit, next) : undefined}
      addPasskeyUrl={canUsePasskeys(compiled.config) ? visit.url("/account/passkeys", { next }) : undefined}
      addTotpUrl={visit.url("/account/totp", { next })}
    />
  );
}

async function identitySection(visit: Visit): Promise<Child> {
  const { core, compiled, session, now } = visit;
  const { db } = core.records.store;
  const identities = await Promise.all(
    (await identitiesOf(db, session.userId)).map(async ({ id, provider, email, name, created_at }) => ({
      id,
      provider: methodName(visit, provider),
      account: email ?? name ?? undefined,
      createdAt: created_at,
      isLastWayIn: !(await hasWayInWithout(db, compiled, session.userId, id, now)),
    })),
  );
  return identities.length > 0 && <IdentitySection {...controlsOf(visit)} identities={identities} />;
}

async function sessionSection(visit: Visit): Promise<Child> {
  const { core, compiled, session, now } = visit;
  const rows = await activeSessions(core.records.store.db, compiled, now)
    .selectAll("sessions")
    .where("user_id", "=", session.userId)
    .where("id", "!=", session.id)
    // Sessions from before a change of password have ended.
    .where((row) =>
      row.or([row("password_stamp", "is", null), row("password_stamp", "=", session.passwordStamp ?? "")]),
    )
    .orderBy("last_seen_at", "desc")
    .limit(MOST_SESSIONS_SHOWN)
    .execute();
  const current = {
    id: session.id,
    method: methodName(visit, session.method),
    userAgent: visit.call.incoming.headers["user-agent"],
    address: visit.call.address,
    lastSeenAt: now,
  };
  const others = rows.map((row) => ({
    id: row.id,
    method: methodName(visit, row.method),
    userAgent: row.user_agent ?? undefined,
    address: row.address ?? undefined,
    lastSeenAt: row.last_seen_at,
  }));
  return <SessionSection {...controlsOf(visit)} current={current} others={others} />;
}

async function grantSection(visit: Visit): Promise<Child> {
  if (!hasClients(visit.compiled.config)) return undefined;
  const { listGrants, MOST_GRANTS_SHOWN } = await import("../../accounts/list-grants.ts");
  const { items } = await listGrants(visit.core, visit.session.userId, { limit: MOST_GRANTS_SHOWN });
  return <GrantSection {...controlsOf(visit)} grants={items} />;
}

async function tokenSection(visit: Visit): Promise<Child> {
  return <TokenSection {...controlsOf(visit)} tokens={await ownTokens(visit)} />;
}

function controlsOf(visit: Visit): Controls {
  return { accountUrl: visit.url("/account"), csrfToken: visit.csrfToken };
}

function methodName({ compiled }: Visit, method: string): string {
  const name = compiled.providers.get(method)?.label ?? method;
  return name.charAt(0).toUpperCase() + name.slice(1);
}
