import type { AccountSection, Route } from "../route.ts";

export const tokenRoutes: Route[] = [];

export const tokenSections: AccountSection[] = [];
