import { CsrfField } from "../../pages/layout.tsx";
import type { AccountSection } from "../route.ts";

export const privacySection: AccountSection = async (visit) => (
  <section class="card" id="privacy">
    <h2>Your data</h2>
    <p>
      Download all that this sign-in service holds about you: your account, sessions, tokens, factors and audit trail.
      To have it erased, ask whoever runs this site.
    </p>
    <form method="post" action={visit.url("/account/export")}>
      <CsrfField token={visit.csrfToken} />
      <button type="submit">Download your data</button>
    </form>
  </section>
);
