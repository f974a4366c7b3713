import { TOKEN_STYLES, TOKEN_STYLESHEET } from "../../pages/tokens.tsx";
import { type AccountSection, asset, type Route } from "../route.ts";
import { accountTokenRoutes, tokenSection } from "./account.tsx";
import { apiRoutes } from "./api.ts";
import { authorizeRoutes } from "./authorize.ts";
import { deviceRoutes } from "./device.ts";
import { oauthRoutes } from "./oauth.ts";

export const tokenRoutes: Route[] = [
  ...apiRoutes,
  ...accountTokenRoutes,
  ...oauthRoutes,
  ...authorizeRoutes,
  ...deviceRoutes,
  asset(TOKEN_STYLES[0], TOKEN_STYLESHEET),
];

export const tokenSections: AccountSection[] = [tokenSection];
