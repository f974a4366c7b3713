import { hasSignIn } from "../config/config.ts";
import { refuseRequest } from "../engine/refusal.ts";
import { endedSessionCookie } from "../engine/session-cookie.ts";
import { signOut } from "../engine/sign-in.ts";
import { html, type Reply } from "../http/message.ts";
import { type Refused, refused } from "../http/reasons/index.ts";
import { signedOutPage, signOutPage } from "../pages/sign-out.tsx";
import type { Route } from "./route.ts";
import type { Visit } from "./visit.ts";

// Open to anyone, since a person who may no longer enter must still be able to sign out.
export const signOutRoutes: Route[] = [
  { method: "GET", path: "/logout", access: "anyone", hosts: "sites", when: hasSignIn, handle: show },
  { method: "POST", path: "/logout", access: "anyone", hosts: "sites", when: hasSignIn, cors: true, handle: logout },
  { method: "GET", path: "/signed-out", access: "anyone", hosts: "sites", when: hasSignIn, handle: show },
];

/** Says "signed out" only where that is so. */
function show(visit: Visit): Reply | Refused {
  const { found, live, csrfToken } = visit;
  if (typeof found === "string") return refused(found);
  if (!found?.session) return html(signedOutPage(live.frame, visit.url("/login")));
  const account = found.principal.email ?? found.principal.name;
  return html(signOutPage(live.frame, { account, csrfToken, action: visit.url("/logout") }));
}

async function logout(visit: Visit): Promise<Reply | Refused> {
  const { found, core, live, call } = visit;
  if (typeof found === "string") return refused(found);
  if (found?.session) {
    if (!visit.hasCsrfToken) return refuseRequest(call, refused("csrf_failed"), found);
    await signOut(core, visit.by, found.session);
  }
  visit.cookies.push(endedSessionCookie(call));
  // A provider knows one address to return to. Without a store, `publicUrl`'s cookie has to be removed there.
  const atHome = visit.url("/signed-out", {}, live.sites.home);
  const atProvider = await live.providers.get(found?.session?.method ?? "")?.signOutUrl?.(atHome);
  return visit.goOn(atProvider?.href ?? (core.store ? visit.url("/signed-out") : atHome));
}
