// Shows and takes the form that asks for access.
import { askForAccess, MAX_REASON_LENGTH } from "../../accounts/requests/ask.ts";
import type { Requester } from "../../accounts/requests/requester.ts";
import type { Limit } from "../../engine/rate-limits/limits.ts";
import { isRefused, type Refused, refused } from "../../http/errors/index.ts";
import { json, type Reply } from "../../http/message.ts";
import { requestAccessPage, requestSentPage } from "../../pages/request-access.tsx";
import { formPage, refuseOnForm } from "../form-reply.ts";
import type { Visit } from "../visit.ts";
import { openProof } from "./proof.ts";

interface Asking {
  requester: Requester;
  app: string | undefined;
  path: string;
  hidden: Record<string, string | undefined>;
}

const ASKS_BY_ACCOUNT: Limit = { name: "own-access-requests", most: 10, windowMs: 60 * 60_000 };

export function showForEntry(visit: Visit): Reply {
  const asking = askingForEntry(visit);
  return asking ? formPage(markupOf(visit, asking)) : refuseProof(visit);
}

export function askForEntry(visit: Visit): Reply | Promise<Reply> {
  const asking = askingForEntry(visit);
  return asking ? submit(visit, asking) : refuseProof(visit);
}

export function showForApp(visit: Visit): Reply | Refused {
  const asking = askingForApp(visit);
  return isRefused(asking) ? asking : formPage(markupOf(visit, asking));
}

export async function askForApp(visit: Visit): Promise<Reply | Refused> {
  const asking = (await visit.core.limits.hit(ASKS_BY_ACCOUNT, visit.session.userId)) ?? askingForApp(visit);
  return isRefused(asking) ? asking : submit(visit, asking);
}

function askingForEntry(visit: Visit): Asking | undefined {
  const proof = visit.field("proof") ?? visit.query.get("proof") ?? "";
  const opened = openProof(visit, proof);
  return opened && { requester: opened.requester, app: opened.app, path: "/request-access", hidden: { proof } };
}

function askingForApp(visit: Visit): Asking | Refused {
  const app = visit.param("app");
  if (!visit.compiled.config.apps.some(({ name }) => name === app)) return refused("not_found");
  const { id, email, name } = visit.caller.principal;
  if (email === undefined)
    return refused("email_required", "Only an account with an email address can ask for access.");
  // The admin would take the request for one from the owner of that email address.
  if (visit.caller.hasUntrustedEmail)
    return refused("not_allowed", "The provider of this account is not trusted for its email address here.");
  const requester = { userId: id, email, name: name === email ? undefined : name };
  return { requester, app, path: `/request-access/${app}`, hidden: { csrfToken: visit.csrfToken } };
}

async function submit(visit: Visit, asking: Asking): Promise<Reply> {
  const { requester, app } = asking;
  const { config, frame } = visit.compiled;
  const refusal = await askForAccess(visit.core, visit.by, requester, { app, reason: visit.field("reason") ?? "" });
  if (refusal) return refuseOnForm(visit, refusal, (problem) => markupOf(visit, asking, problem));
  if (visit.wantsJson) return json({ requested: true }, 201);
  const againUrl = config.apps.find(({ name, url }) => name === app && !url.includes("*"))?.url ?? config.publicUrl;
  return formPage(requestSentPage(frame, { email: requester.email, willMail: config.smtp !== undefined, againUrl }));
}

function markupOf(visit: Visit, { requester, app, path, hidden }: Asking, problem?: string): string {
  const { config, frame } = visit.compiled;
  return requestAccessPage(frame, {
    email: requester.email,
    place: (config.apps.length > 1 && app) || frame.name,
    form: { action: visit.url(path), hidden },
    reason: visit.field("reason"),
    maxLength: MAX_REASON_LENGTH,
    signInUrl: visit.url("/login"),
    problem,
  });
}

function refuseProof(visit: Visit): Reply {
  const detail = "This form has expired, or was opened in another browser. Sign in again to ask for access.";
  return visit.refuse(refused("invalid_request", detail), { action: { label: "Sign in", url: visit.url("/login") } });
}
