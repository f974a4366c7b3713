import { FACTOR_STYLESHEET } from "../../pages/factor-parts.tsx";
import { PASSKEY_SCRIPT } from "../../pages/passkey-script.ts";
import { type AccountSection, asset, type Route } from "../route.ts";
import { addPasskeyRoutes } from "./add-passkey.ts";
import { addTotpRoutes } from "./add-totp.ts";
import { invitationRoutes } from "./invitation.ts";
import { manageRoutes } from "./manage.ts";
import { passkeySignInRoutes } from "./passkey-sign-in.ts";
import { passwordRoute } from "./password.ts";
import { factorSection, identitySection, sessionSection } from "./sections.tsx";
import { stepUpRoutes } from "./step-up.ts";

export const factorRoutes: Route[] = [
  passwordRoute,
  ...passkeySignInRoutes,
  ...stepUpRoutes,
  ...addPasskeyRoutes,
  ...addTotpRoutes,
  ...invitationRoutes,
  ...manageRoutes,
  asset("passkey.js", PASSKEY_SCRIPT),
  asset("factors.css", FACTOR_STYLESHEET),
];

export const factorSections: AccountSection[] = [factorSection, identitySection, sessionSection];
