import type { Route } from "../route.ts";
import { backchannelLogoutRoute } from "./backchannel-logout.ts";

export const providerRoutes: Route[] = [backchannelLogoutRoute];
