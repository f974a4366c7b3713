// Signing in through a provider or with a password, going to the second app, and signing out.
import fc from "fast-check";
import { signInAt } from "../../support/foyer.ts";
import { APPS, EMAILS, ISSUERS, PASSWORD_USER, PEOPLE } from "../cast.ts";
import { cookie, sessionAt, startSession } from "../credentials/cookie.ts";
import { agree, end, issue, live, newAccount, pick } from "../model.ts";
import { invitedAccountFor, isBlocked, isOn, latestAt, refusalOf } from "../rules.ts";
import { mostly, RECENT, step } from "../step.ts";
import { codeOf } from "../world.ts";

const SOMEONE = { provider: fc.constantFrom(...Object.keys(ISSUERS)), person: mostly(...Object.keys(PEOPLE)) };

/** Compares the outcome of a sign-in with the rules, and applies it to the model. */
async function arrive(model, world, stated, code, browser) {
  const { issuer, subject, provider, email, groups } = stated;
  const own = model.accounts.find((account) => latestAt(account, issuer)?.subject === subject);
  const account = own ?? invitedAccountFor(model, stated) ?? newAccount(model, { email });
  const known = account.identities.find((identity) => identity.provider === provider);
  const latest = latestAt(account, issuer);
  const isNewEmail = !own || (known ?? latest).email !== email;
  const way = { account, identity: stated, provider, method: provider };
  const refusal = refusalOf(model, way);
  const isEnded = own && refusal === "access_ended";
  const expected = isNewEmail && isBlocked(model, email) && !isEnded ? "account_disabled" : (refusal ?? "ok");
  agree(model, "the sign-in", code, expected);
  // Nothing of a refused statement is kept, but the one that it replaces stops counting.
  const isWaiting = known?.suspendedWith === "reverify_required";
  if (known && provider !== "password" && (isWaiting || isNewEmail || `${known.groups}` !== `${groups}`)) {
    const withoutEnd = { ...way, account: { ...account, endsAt: undefined } };
    if (refusal === "not_allowed") known.suspendedWith = refusal;
    else if (isEnded) known.suspendedWith = refusalOf(model, withoutEnd) ?? "reverify_required";
  }
  if (expected !== "ok") return;

  const follows = !account.isInvited || (isNewEmail && provider !== "password");
  if (email && own && latest.email !== email && follows) account.email = email;
  const identity = Object.assign(known ?? {}, stated, { verifiedAt: model.now, suspendedWith: undefined });
  if (!known) account.identities.push(identity);
  if (!model.accounts.includes(account)) {
    account.id = await world.newestAccountId();
    model.accounts.push(account);
  }
  startSession(model, { ...way, identity }, browser);
}

export async function signInThroughProvider(model, world, { provider, person, ...changes }) {
  const issuer = ISSUERS[provider];
  const key = `${issuer} ${person}`;
  const { email, groups } = { email: PEOPLE[person], groups: [], ...model.directory.get(key), ...changes };
  model.directory.set(key, { email, groups });
  const browser = world.agent();
  const code = await signInAt(world.core, browser, email, { provider, subject: person, groups }).then(
    () => "ok",
    ({ message }) => message.replace(/.* was refused: /, ""),
  );
  await arrive(model, world, { issuer, subject: person, provider, email, groups }, code, browser);
}

const throughProvider = {
  choose: (model, drawn) => isOn(model, drawn.provider) && drawn,
  run: signInThroughProvider,
};

/** One of the sessions that have not been ended, by its cookie at `publicUrl`. */
export function someSession(model, number) {
  return pick(
    live(model, cookie).filter(({ host }) => host === "wiki"),
    number,
  );
}

export const signInSteps = [
  step("sign in", { weight: 14, args: SOMEONE, ...throughProvider }),
  step("change email address and sign in", {
    weight: 8,
    args: { ...SOMEONE, email: fc.constantFrom(...EMAILS) },
    ...throughProvider,
  }),
  step("change groups and sign in", {
    weight: 3,
    args: { ...SOMEONE, groups: fc.constantFrom(["ops"], []) },
    ...throughProvider,
  }),
  step("sign in with the password", {
    weight: 8,
    choose: (model) => isOn(model, "password") && {},
    async run(model, world) {
      const browser = world.agent();
      const code = codeOf(await browser.post("/_foyer/password", { json: PASSWORD_USER }));
      const { email } = model.settings.passwordUser;
      const stated = { issuer: "password", subject: PASSWORD_USER.username, provider: "password", email, groups: [] };
      await arrive(model, world, stated, code, browser);
    },
  }),
  step("go to the shop", {
    weight: 3,
    args: { number: RECENT },
    choose(model, { number }) {
      const held = someSession(model, number);
      return held && typeof sessionAt(model, held, "shop") !== "string" && { held };
    },
    async run(model, _world, { held }) {
      const browser = held.browser.copy();
      await browser.navigate(`${APPS.shop}/page`);
      issue(model, cookie, { ...held, browser, host: "shop" });
    },
  }),
  step("sign out", {
    weight: 3,
    args: { number: RECENT },
    choose: (model, { number }) => live(model, cookie).length > 0 && { held: pick(live(model, cookie), number) },
    async run(model, _world, { held }) {
      const answer = await held.browser.copy().send("POST", `${APPS[held.host]}/_foyer/logout`, {});
      agree(model, "signing out", codeOf(answer), "ok");
      end(model, "sign-out", ({ session }) => session === held.session);
    },
  }),
];
