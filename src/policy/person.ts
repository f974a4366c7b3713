// Describes the facts about a person, and about their identity at a provider, that access depends on.
import type { Reason } from "../http/errors/index.ts";

/** What a provider said of an account, beyond its email address and groups, that access can depend on. */
export interface Traits {
  /** Google: the organisation that manages the account (`hd`). */
  hostedDomain?: string;
  /** The provider sent an email address and did not vouch for it. */
  unverifiedEmail?: boolean;
  /** The email address counts only because the operator said `trustEmail`. */
  trustedEmail?: boolean;
  /** Entra: a guest of the tenant, whose account lives elsewhere. */
  guest?: boolean;
  /** Entra: an organisation's tenant manages the guest's account. Without this it is taken for a personal account. */
  managedGuest?: boolean;
  /** Google: the groups came from the Directory API. */
  directoryGroups?: boolean;
}

/** A person at one provider. */
export interface Identity {
  id: string;
  /** A provider's id, `password` or `edge`. */
  provider: string;
  issuer: string;
  subject: string;
  groups: readonly string[];
  groupsAt: number;
  traits: Traits;
  /** Set where the provider has since reported other facts about the person, and that later sign-in was refused. */
  refusal?: Reason;
}

/** A role or a group that an operator granted until a time. */
export interface TimedGrant {
  list: "roles" | "groups";
  name: string;
  until: number;
}

/** Whom an approved request for access admits: this identity, through this provider, under this email address. */
export interface Approval {
  provider: string;
  issuer: string;
  subject: string;
  email: string;
}

/** The facts about a person that the configuration is applied to. */
export interface Person {
  id: string;
  /** Only ever an email address that a provider or an operator vouched for. */
  email: string | undefined;
  name: string | undefined;
  invited: boolean;
  disabled: boolean;
  /** Granted by an operator. */
  groups: readonly string[];
  roles: readonly string[];
  timedGrants?: readonly TimedGrant[];
  /** From this time on the person is refused, whatever else admits them. */
  accessEndsAt?: number;
  approval?: Approval;
  /** The identity that they came in with; none for an invited account's passkey. */
  identity: Identity | undefined;
  /** For an invited account's passkey: the account's identities whose groups came from a directory, and their email addresses. */
  directoryIdentities?: readonly { identity: Identity; email: string | undefined }[];
}
