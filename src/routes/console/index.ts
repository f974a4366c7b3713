import type { AccountSection, Route } from "../route.ts";

export const consoleRoutes: Route[] = [];

export const privacySections: AccountSection[] = [];
