import type { AccountSection, Route } from "../route.ts";
import { apiRoutes } from "./api.ts";

export const tokenRoutes: Route[] = [...apiRoutes];

export const tokenSections: AccountSection[] = [];
