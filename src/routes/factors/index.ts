import type { AccountSection, Route } from "../route.ts";

export const factorRoutes: Route[] = [];

export const factorSections: AccountSection[] = [];
