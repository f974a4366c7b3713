import type { Reason } from "../http/reasons/index.ts";

export const AUDIT_EVENTS = [
  "sign_in",
  "sign_out",
  "access",
  "step_up",
  "session.end",
  "user.create",
  "user.invite",
  "user.disable",
  "user.enable",
  "user.change",
  "user.export",
  "user.erase",
  "identity.bind",
  "identity.unbind",
  "identity.change",
  "factor.enrol",
  "factor.remove",
  "factor.reset",
  "token.create",
  "token.revoke",
  "ticket.issue",
  "config.reload",
  "incident",
] as const;

export type AuditEvent = (typeof AUDIT_EVENTS)[number];

/** Who did something, and from where. */
export interface Actor {
  /** A user id, `service:NAME`, `operator` for the command and the library, or `provider:ID`. */
  actor?: string;
  address?: string;
  requestId?: string;
}

export const OPERATOR: Actor = { actor: "operator" };

export interface AuditEntry extends Actor {
  event: AuditEvent;
  /** Makes the outcome "refused". */
  reason?: Reason;
  /** The user id or `service:NAME` that the event is about. */
  subject?: string;
  /** A vouched-for address of someone who has no account. Never a name that was typed in. */
  email?: string;
  app?: string;
  detail?: Record<string, string | number | boolean | readonly string[] | undefined>;
}
