// Works out which methods the sign-in page offers, and renders it.
import { acceptsMethod, signInMethods } from "../../config/config.ts";
import type { AppConfig } from "../../config/schema/apps.ts";
import { labelOf } from "../../engine/app-list.ts";
import { type Reply, redirect } from "../../http/message.ts";
import type { Form } from "../../pages/forms.tsx";
import { type Choice, type Retry, signInPage } from "../../pages/sign-in.tsx";
import { appRefusalReason } from "../../policy/decide.ts";
import { isFromThisMachine, personasOf } from "../../signin/dev.ts";
import { formPage } from "../form-reply.ts";
import type { Visit } from "../visit.ts";
import { audienceOf } from "./audience.ts";
import { hasAnyMark, markBrowser } from "./browser-binding.ts";
import { onwardTo } from "./finish.ts";

export function signInReply(visit: Visit): Reply {
  return formPage(signInMarkup(visit));
}

/**
 * With `skipSignInPage`, goes straight to the provider where the page would offer nothing else. A browser that has a
 * mark began a sign-in or signed out within the last hour. It gets the page, so that a provider which signs people in
 * without asking cannot undo a sign-out or repeat a refusal. Google is always told to show its account chooser.
 */
export function signInOrSkip(visit: Visit): Reply {
  const { compiled, authResult } = visit;
  if (!compiled.config.skipSignInPage || authResult !== undefined) return signInReply(visit);
  const [method, ...others] = methodsFor(visit);
  const [choice] = method !== undefined && others.length === 0 ? choicesFor(visit, method) : [];
  const skips = choice && choice.type !== "dev" && (choice.type === "google" || !hasAnyMark(visit));
  return skips ? redirect(choice.url) : signInReply(visit);
}

/** Has a browser that is signing out get the sign-in page for the next hour. */
export function stopSkipping(visit: Visit): void {
  if (visit.compiled.config.skipSignInPage && visit.site.isHome) markBrowser(visit);
}

/** The sign-in page, with the methods that the visitor's destination app accepts. */
export function signInMarkup(visit: Visit, retry: Retry = {}): string {
  const { compiled, site, next, credential, now } = visit;
  const app = destinationOf(visit);
  const methods = methodsFor(visit);
  const canContinue = !promptOf(visit) && credential?.session && !appRefusalReason(policyOf(visit), credential, now);
  const formFor = (method: string): Form | undefined =>
    site.isHome && methods.includes(method)
      ? { action: visit.url(`/${method}`), hidden: { next, app: clientOf(visit)?.name } }
      : undefined;
  return signInPage(compiled.frame, {
    ...retry,
    choices: methods.flatMap((method) => choicesFor(visit, method)),
    passkey: formFor("passkey"),
    passkeyIsForGuests: compiled.config.passkeys === "invited",
    password: formFor("password"),
    destination: app && labelOf(compiled, app),
    audience: audienceOf(compiled.config, methods, app),
    signedIn: canContinue
      ? {
          account: credential.principal.email ?? credential.principal.name,
          continueUrl: onwardTo(visit, next),
          signOutUrl: visit.url("/logout"),
        }
      : undefined,
  });
}

/** An app that signs in through Foyer is named, because `next` then leads to Foyer's own authorization endpoint. */
function clientOf(visit: Visit): AppConfig | undefined {
  const asked = visit.field("app") ?? visit.query.get("app");
  return visit.compiled.config.apps.find(({ name, oidc }) => oidc && name === asked);
}

/** The app that is being entered. It is undefined on the way to one of Foyer's own pages. */
function destinationOf(visit: Visit): AppConfig | undefined {
  const { compiled, next } = visit;
  const site = compiled.sites.byUrl(next);
  const own = `${site?.url}${compiled.config.basePath}/`;
  const isOwnPage = `${next}/`.startsWith(own) && !next.startsWith(`${own}resume?`);
  return clientOf(visit) ?? (site?.isApp && !isOwnPage ? site.app : undefined);
}

/** What the page at `next` demands. The home page takes anyone who is signed in, whatever the app at its host accepts. */
function policyOf(visit: Visit): AppConfig {
  const { compiled, next } = visit;
  const { app } = compiled.sites.byUrl(next) ?? compiled.sites.home;
  return clientOf(visit) ?? (next === compiled.frame.homeUrl ? { ...app, signIn: undefined, allow: undefined } : app);
}

function methodsFor(visit: Visit): string[] {
  const app = policyOf(visit);
  return signInMethods(visit.compiled.config).filter((method) => acceptsMethod(app, method));
}

/** Set where an app has asked for a new sign-in, whatever sessions the person has here or at their provider. */
function promptOf({ query }: Visit): "login" | undefined {
  return query.get("prompt") === "login" ? "login" : undefined;
}

function choicesFor(visit: Visit, method: string): Choice[] {
  const { compiled, next, call } = visit;
  const url = (hint?: string): string =>
    visit.url(`/start/${method}`, { next, login_hint: hint, prompt: promptOf(visit) }, compiled.sites.home);
  const configured = compiled.config.providers.find(({ id }) => id === method);
  const provider = compiled.providers.get(method);
  if (!configured || !provider) {
    // Foyer's own methods are forms, which work at `publicUrl` only.
    const atHome = visit.url("/login", { next }, compiled.sites.home);
    return visit.site.isHome ? [] : [{ type: method, label: `Sign in with a ${method}`, url: atHome }];
  }
  if (configured.type !== "dev") return [{ type: provider.type, label: `Continue with ${provider.label}`, url: url() }];
  if (!isFromThisMachine(call.incoming)) return [];
  const personas = personasOf(configured, compiled.config);
  return (personas.length > 0 ? personas : [{ email: "developer@example.com" }]).map(({ email }) => ({
    type: "dev",
    label: `Continue as ${email}`,
    url: url(email),
  }));
}
