import { ADMIN_PERMISSION } from "../accounts/admins.ts";
import { html, type Reply } from "../http/message.ts";
import { CsrfField, page } from "../pages/layout.tsx";
import { privacySections } from "./console/index.ts";
import { afterFactor } from "./factors/fresh.ts";
import { factorSections } from "./factors/index.ts";
import { hasAccounts, type Route } from "./route.ts";
import { tokenSections } from "./tokens/index.ts";
import type { Visit } from "./visit.ts";

export const accountRoutes: Route[] = [
  { method: "GET", path: "/account", access: "session", hosts: "home", when: hasAccounts, handle: afterFactor(show) },
];

async function show(visit: Visit): Promise<Reply> {
  const { name, email, roles, permissions } = visit.caller.principal;
  const sections = await Promise.all(
    [...factorSections, ...tokenSections, ...privacySections].map((draw) => draw(visit)),
  );
  const content = (
    <>
      <section class="card">
        <h1>{name}</h1>
        {email !== undefined && email !== name && <p>{email}</p>}
        {roles.length > 0 && (
          <p class="row">
            {roles.map((role) => (
              <span class="badge">{role}</span>
            ))}
          </p>
        )}
        <form method="post" action={visit.url("/logout")} class="row">
          <CsrfField token={visit.csrfToken} />
          <button type="submit">Sign out</button>
          {permissions.includes(ADMIN_PERMISSION) && (
            <a class="button" href={visit.url("/admin")}>
              Open the console
            </a>
          )}
        </form>
      </section>
      {sections}
    </>
  );
  return html(page(visit.live.frame, { title: "Your account", width: "medium" }, content));
}
