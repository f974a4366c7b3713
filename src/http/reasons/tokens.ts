import type { Entry } from "./entry.ts";

/** API tokens, tickets and terminal sign-in. */
export const TOKENS = {
  invalid_token: {
    status: 401,
    title: "Invalid token",
    description: "The API token is malformed, expired or revoked, or its owner no longer has access.",
    mend: "Make a new token on the account page, or run `foyer login`.",
  },
  token_not_for_app: {
    status: 403,
    title: "Access denied",
    description: "This token is limited to other apps.",
    mend: "Make a token whose `apps` include this one.",
  },
  invalid_ticket: {
    status: 401,
    title: "This link no longer works",
    description: "The ticket is used, expired, or meant for another address or person.",
    mend: "Ask for a new ticket: each is good once.",
  },
  ticket_required: {
    status: 403,
    title: "A ticket is needed",
    description: "This needs a ticket as well as a credential.",
    mend: "Send one as `?ticket=` or `Foyer-Ticket`. Tickets for such a route come from a caller with the permission `tickets:issue`.",
  },
} satisfies Record<string, Entry>;
