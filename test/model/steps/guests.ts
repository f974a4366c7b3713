// Ends of access, grants for a limited time, and requests for access with their approval.
import fc from "fast-check";
import { settleDueEnds } from "../../../src/accounts/access-ends.ts";
import { withGrants } from "../../../src/accounts/grants.ts";
import { changeGrants, setAccessEnd, withdrawApproval } from "../../../src/accounts/manage.ts";
import { askForAccess } from "../../../src/accounts/requests/ask.ts";
import { approveRequest } from "../../../src/accounts/requests/decide.ts";
import { listRequests } from "../../../src/accounts/requests/queries.ts";
import { OPERATOR } from "../../../src/audit/events.ts";
import { DAY } from "../../support/foyer.ts";
import { ISSUERS, PEOPLE } from "../cast.ts";
import { agree, end, newAccount } from "../model.ts";
import {
  exists,
  hasPasskey,
  isBlocked,
  isOn,
  isTrustedFor,
  latestAt,
  passkeyWayOf,
  refusalOf,
  wayOf,
} from "../rules.ts";
import { mostly, RECENT, step } from "../step.ts";
import { anAccount, keepingAnAdmin } from "./operator.ts";
import { signInThroughProvider } from "./sign-in.ts";

const force = mostly(true, false);
const days = fc.constantFrom(2, 8, null);
const untilOf = (model, count) => count && model.now + count * DAY;

/** A task does this within a second of an end. A history must not depend on whether it has yet. */
export async function passEnds(model, world) {
  await settleDueEnds(world.core.records, model.now);
  // An end deletes the same credentials as disabling does.
  end(model, "disable", ({ account }) => account?.endsAt && model.now >= account.endsAt);
}

function workingWaysOf(model, account) {
  const ways = account.identities.map((identity) => wayOf({ account, identity, method: identity.provider }));
  if (hasPasskey(model, account)) ways.push(passkeyWayOf(account));
  return ways.filter((way) => exists(model, way) && [undefined, "reverify_required"].includes(refusalOf(model, way)));
}

async function askAndApprove(model, world, { provider, person, days }) {
  const issuer = ISSUERS[provider];
  const email = model.directory.get(`${issuer} ${person}`)?.email ?? PEOPLE[person];
  const approval = { provider, issuer, subject: person, email };
  const own = model.accounts.find((account) => latestAt(account, issuer)?.subject === person);
  const requester = { email, identity: { provider, issuer, subject: person, traits: {}, ownsEmail: true } };
  const asked = await askForAccess(world.core, {}, requester, { reason: "Please" });
  const refusal =
    ((own?.isDisabled || isBlocked(model, email)) && "account_disabled") ||
    (!isTrustedFor(model, provider, email) && "not_allowed");
  agree(model, "the request", asked?.refused ?? "ok", refusal || "ok");
  if (refusal) return;

  const [{ id }] = await listRequests(world.core.store.db, model.now);
  const endsAt = untilOf(model, days);
  const { userId } = await approveRequest(world.core, OPERATOR, id, { roles: [], groups: [], until: endsAt });
  if (!own) {
    const identities = [{ ...approval, groups: [], verifiedAt: model.now }];
    model.accounts.push(newAccount(model, { id: userId, email, identities, approval, endsAt }));
  } else if (workingWaysOf(model, own).length === 0) {
    own.endsAt = endsAt;
    end(model, "disable", ({ account }) => account === own);
    const isAdmitted = workingWaysOf(model, own).some((way) => way.method === provider && way.identity.email === email);
    if (!isAdmitted) own.approval = approval;
  }
  model.now++;
  await signInThroughProvider(model, world, { provider, person });
}

export const guestSteps = [
  step("set the end of access", {
    weight: 4,
    args: { number: RECENT, days, force },
    choose: anAccount(),
    async run(model, world, { account, days, force }) {
      const endsAt = untilOf(model, days);
      const result = await setAccessEnd(world.core, OPERATOR, account.id, endsAt, { force });
      keepingAnAdmin(model, result, force, () => Object.assign(account, { endsAt }));
    },
  }),
  step("grant for a time", {
    weight: 3,
    args: { number: RECENT, name: fc.constantFrom("admin", "editor", "ops"), days: fc.constantFrom(2, 8), force },
    choose: anAccount(),
    async run(model, world, { account, name, days, force }) {
      const [list, until] = [name === "ops" ? "groups" : "roles", untilOf(model, days)];
      const change = (granted) => withGrants(granted, { roles: [], groups: [], [list]: [name] }, until);
      keepingAnAdmin(model, await changeGrants(world.core, OPERATOR, account.id, change, { force }), force, () => {
        account.granted = { ...account.granted, [list]: account.granted[list].filter((other) => other !== name) };
        account.timed = [...account.timed.filter((grant) => grant.name !== name), { list, name, until }];
      });
    },
  }),
  step("ask for access, be approved and sign in", {
    weight: 5,
    args: { provider: fc.constantFrom(...Object.keys(ISSUERS)), person: mostly("guest", "ada", "root"), days },
    choose: (model, drawn) => isOn(model, drawn.provider) && drawn,
    run: askAndApprove,
  }),
  step("withdraw an approval", {
    weight: 1,
    args: { number: RECENT, force },
    choose: anAccount(({ approval }) => approval),
    async run(model, world, { account, force }) {
      const result = await withdrawApproval(world.core, OPERATOR, account.id, { force });
      keepingAnAdmin(model, result, force, () => Object.assign(account, { approval: undefined }));
    },
  }),
];
