// Renders the console's list of people and its invitation pages.
import type { JSX } from "hono/jsx/jsx-runtime";
import type { PersonSummary } from "../../accounts/directory.ts";
import type { Grants } from "../../accounts/manage.ts";
import {
  Badges,
  consolePage,
  Foreign,
  type PageContext,
  type Paging,
  PersonLink,
  Post,
  Table,
  Time,
} from "./parts.tsx";
import { UntilFields } from "./until.tsx";

const STATUSES = {
  active: ["Active", "good"],
  invited: ["Invited", "waiting"],
  disabled: ["Disabled", "bad"],
  ended: ["Access ended", ""],
  not_allowed: ["Not allowed", ""],
};

export function Status({ status }: Pick<PersonSummary, "status">): JSX.Element {
  const [label, tone] = STATUSES[status];
  return <span class={`badge ${tone}`}>{label}</span>;
}

export function peoplePage(
  context: PageContext,
  search: string | undefined,
  people: PersonSummary[],
  paging: Paging,
): string {
  const actions = (
    <a class="button primary" href={context.url("/invite")}>
      Invite someone
    </a>
  );
  return consolePage(
    context,
    { tab: "People", title: "People", lead: "Everyone who has signed in or been invited, newest first.", actions },
    <div class="card">
      <form class="row search" action={context.url("/people")}>
        <label>
          <span class="unseen">Email, name or id</span>
          <input type="search" name="search" value={search} placeholder="Email, name or id" />
        </label>
        <button type="submit">Search</button>
      </form>
      <Table
        items={people}
        paging={paging}
        empty="Nobody matches. People appear here after their first sign-in."
        columns={{
          Person: ({ id, email, name }) => (
            <>
              <PersonLink context={context} id={id} label={email ?? name} />
              {email && name && (
                <small>
                  <Foreign text={name} />
                </small>
              )}
            </>
          ),
          Status: ({ status, accessEndsAt }) => (
            <>
              <Status status={status} />
              {accessEndsAt && (
                <small>
                  {status === "ended" ? "since" : "until"} <Time at={accessEndsAt} />
                </small>
              )}
            </>
          ),
          Roles: ({ roles }) => <Badges names={roles} />,
          "Signs in with": ({ methods }) => methods.join(", "),
          "Last sign-in": ({ signedInAt }) => <Time at={signedInAt} />,
        }}
      />
    </div>,
  );
}

/** `roles` are those that the configuration defines. */
export function GrantFields({ roles, granted }: { roles: readonly string[]; granted: Grants }): JSX.Element {
  const offered = [...new Set([...roles, ...granted.roles])];
  return (
    <>
      {offered.length > 0 && (
        <fieldset>
          <legend>Roles</legend>
          {offered.map((role) => (
            <label>
              <input type="checkbox" name="roles" value={role} checked={granted.roles.includes(role)} />
              {role}
            </label>
          ))}
        </fieldset>
      )}
      <label>
        <span>
          Groups <small>one per line</small>
        </span>
        <textarea name="groups" rows={2}>
          {granted.groups.join("\n")}
        </textarea>
      </label>
    </>
  );
}

export interface InviteView {
  roles: readonly string[];
  sent: Grants & { email?: string; name?: string; until?: string };
  /** The account that exists already, and that this invitation is for. */
  account?: { id: string; email: string };
  problem?: string;
}

export function invitePage(context: PageContext, { roles, sent, account, problem }: InviteView): string {
  const lead = account
    ? "They have an account already. Inviting it lets them in again, with its roles, sessions and tokens, whether or not the allowlist names them."
    : "They get an account, and a link with which they can create a passkey to sign in.";
  return consolePage(
    context,
    { tab: "People", title: "Invite someone", lead, problem },
    <Post context={context} path="/invite" fields={account && { user: account.id }} class="card narrow">
      <div class="stack flush">
        <label>
          Email address
          <input
            type="email"
            name="email"
            value={account?.email ?? sent.email}
            readonly={!!account}
            required
            autocomplete="off"
          />
        </label>
        <label>
          <span>
            Name <small>optional</small>
          </span>
          <input name="name" value={sent.name} maxlength={200} autocomplete="off" />
        </label>
        <GrantFields roles={roles} granted={sent} />
        <UntilFields label="Access lasts" chosen={sent.until ?? ""} />
        <p class="flush">
          Leave both empty {account ? "to keep the account's end, if it has one" : "for access with no end"}. The link
          itself works once, for 7 days at most.
        </p>
        <div class="row">
          <button type="submit" class="primary">
            Invite
          </button>
          <a class="button" href={context.url("/people")}>
            Cancel
          </a>
        </div>
      </div>
    </Post>,
  );
}

interface LinkView {
  userId: string;
  link: string;
  expiresAt: string;
  accessEndsAt?: string | null;
  mailed: boolean;
  warnings: string[];
}

export function linkPage(
  context: PageContext,
  { userId, link, expiresAt, accessEndsAt, mailed, warnings }: LinkView,
): string {
  return consolePage(
    context,
    { tab: "People", title: "Invitation link" },
    <div class="card narrow">
      {warnings.map((warning) => (
        <p class="notice">{warning}</p>
      ))}
      <p>{mailed ? "The link has been mailed." : "Send them this link."} It will not be shown again.</p>
      <p class="secret">{link}</p>
      <p>
        Anyone who has the link can claim the account. It works once, until <Time at={expiresAt} />.
      </p>
      {!accessEndsAt ? (
        <p>Their access has no end. You can set one on their page.</p>
      ) : (
        <p>
          Their access ends at <Time at={accessEndsAt} />.
        </p>
      )}
      <a class="button primary" href={context.url(`/people/${userId}`)}>
        Done
      </a>
    </div>,
  );
}
