// Renders the console's page for one person, and the pages that confirm a change to them.
import type { JSX } from "hono/jsx/jsx-runtime";
import type { PersonSummary } from "../../accounts/directory.ts";
import type { FactorSummary } from "../../accounts/factors.ts";
import type { GrantSummary } from "../../accounts/list-grants.ts";
import type { SessionSummary } from "../../accounts/list-sessions.ts";
import type { Grants } from "../../accounts/manage.ts";
import type { IdentityRow } from "../../store/tables/core.ts";
import type { TokenSummary } from "../../tokens/queries.ts";
import { RowButton } from "../forms.tsx";
import { type Trail, TrailTable } from "./audit.tsx";
import { SessionTable, TokenTable } from "./credentials.tsx";
import { GrantTable } from "./grants.tsx";
import { Badges, consolePage, Facts, Foreign, type PageContext, Post, Table, Time } from "./parts.tsx";
import { GrantFields, Status } from "./people.tsx";
import { Ends } from "./until.tsx";

export interface PersonView {
  person: PersonSummary;
  /** How many other accounts have the same email address. */
  namesakes: number;
  identities: IdentityRow[];
  canUnbind: boolean;
  factors: FactorSummary;
  sessions: SessionSummary[];
  hasMoreSessions: boolean;
  tokens: TokenSummary[];
  connectedApps: GrantSummary[];
  trail: Trail;
  roles: readonly string[];
  /** Grants that were sent and refused, and why. */
  sent?: Grants;
  problem?: string;
}

/** The changes that cannot be undone, which the admin confirms first. */
const QUESTIONS = {
  disable: [
    "Disable",
    "Their sessions, API tokens, sign-ins to apps and any invitation link end at once, and they cannot sign in until you enable them.",
  ],
  "reset-factors": [
    "Reset factors",
    "Their passkeys, authenticator app and recovery codes are removed, and their sessions end. First make sure that the request really comes from them.",
  ],
  erase: [
    "Erase",
    "The account is deleted with its identities, sessions, tokens and factors. Its audit rows stay, and no longer say who it was. This cannot be undone.",
  ],
} as const;

export type Question = keyof typeof QUESTIONS;

export function personPage(context: PageContext, view: PersonView): string {
  const { person, namesakes, sessions, tokens, trail, problem } = view;
  const path = `/people/${person.id}`;
  const actions = (
    <>
      <Post context={context} path={`${path}/export`}>
        <button type="submit">Export data</button>
      </Post>
      {person.status === "not_allowed" && person.email && (
        <a class="button primary" href={context.url("/invite", { user: person.id })}>
          Let in
        </a>
      )}
      {person.status === "disabled" ? (
        <Post context={context} path={`${path}/enable`}>
          <button type="submit" class="primary">
            Enable
          </button>
        </Post>
      ) : (
        <a class="button danger" href={context.url(`${path}/disable`)}>
          Disable
        </a>
      )}
      <a class="button danger" href={context.url(`${path}/erase`)}>
        Erase
      </a>
    </>
  );
  const lead = person.email && person.name && <Foreign text={person.name} />;
  return consolePage(
    context,
    { tab: "People", title: labelOf(person), lead, actions, problem },
    <>
      {namesakes > 0 && (
        <p class="notice">
          <a href={context.url("/people", { search: person.email ?? "" })}>{namesakes + 1} accounts</a> have this email
          address. Changes here apply to this account only.
        </p>
      )}
      <div class="pair">
        <section class="card">
          <h2>Account</h2>
          <Facts
            facts={{
              Status: <Status status={person.status} />,
              Id: <code>{person.id}</code>,
              Created: <Time at={person.createdAt} />,
              "Last sign-in": <Time at={person.signedInAt} />,
              Roles: <Badges names={person.roles} none="None" />,
              Groups: <Badges names={person.groups} none="None" />,
            }}
          />
          <a href={context.url("/why", { user: person.id })}>Check what they may open</a>
        </section>
        <section class="card">
          <h2>Granted access</h2>
          <p>These have no end, and add to what the configuration and their provider give them.</p>
          <Post context={context} path={`${path}/grants`} class="stack flush">
            <GrantFields roles={view.roles} granted={view.sent ?? person.granted} />
            <div>
              <button type="submit">Save</button>
            </div>
          </Post>
        </section>
      </div>
      <Ends context={context} person={person}>
        <GrantFields roles={view.roles} granted={{ roles: [], groups: [] }} />
      </Ends>
      <div class="pair">
        <Identities context={context} view={view} />
        <Factors context={context} view={view} />
      </div>
      <section class="card">
        <div class="heading">
          <h2>{view.hasMoreSessions ? `The newest ${sessions.length} sessions` : "Sessions"}</h2>
          {sessions.length > 0 && (
            <Post context={context} path={`${path}/end-sessions`}>
              <button type="submit" class="small danger">
                End all sessions
              </button>
            </Post>
          )}
        </div>
        <SessionTable context={context} items={sessions} />
      </section>
      <section class="card">
        <h2>API tokens</h2>
        <TokenTable context={context} items={tokens} />
      </section>
      {context.hasClients && (
        <section class="card">
          <h2>Connected apps</h2>
          <GrantTable context={context} items={view.connectedApps} />
        </section>
      )}
      <section class="card">
        <div class="heading">
          <h2>Latest events</h2>
          <a href={context.url("/audit", { user: person.id })}>All their events</a>
        </div>
        <TrailTable context={context} trail={trail} />
      </section>
    </>,
  );
}

function Identities({ context, view }: { context: PageContext; view: PersonView }): JSX.Element {
  const unbind = ({ provider }: IdentityRow): JSX.Element => (
    <Post context={context} path={`/people/${view.person.id}/unbind`} fields={{ provider }}>
      <RowButton label="Unbind" of={provider} />
    </Post>
  );
  return (
    <section class="card">
      <h2>Identities</h2>
      <Table
        items={view.identities}
        empty="They have not signed in through a provider."
        columns={{
          Provider: ({ provider }) => provider,
          "Known as": ({ email, subject }) => (
            <>
              <Foreign text={email} />
              <small>
                <Foreign text={subject} />
              </small>
            </>
          ),
          ...(view.canUnbind && { Action: unbind }),
        }}
      />
    </section>
  );
}

function Factors({ context, view: { person, factors } }: { context: PageContext; view: PersonView }): JSX.Element {
  const { passkeys, totp, recoveryCodes, invitation } = factors;
  const path = `/people/${person.id}`;
  return (
    <section class="card">
      <h2>Factors</h2>
      <Facts
        facts={{
          Passkeys: <Badges names={passkeys.map(({ name }) => name)} none="None" />,
          Authenticator: totp ? (
            <>
              Since <Time at={totp.createdAt} />
            </>
          ) : (
            "None"
          ),
          "Recovery codes": recoveryCodes > 0 && `${recoveryCodes} left`,
          "Unused link": invitation && (
            <>
              Good until <Time at={invitation.expiresAt} />
            </>
          ),
        }}
      />
      <div class="row">
        {person.status !== "disabled" && (
          <Post context={context} path={`${path}/link`}>
            <button type="submit" class="small">
              New invitation link
            </button>
          </Post>
        )}
        {(passkeys.length > 0 || totp || invitation) && (
          <a class="button small danger" href={context.url(`${path}/reset-factors`)}>
            Reset factors
          </a>
        )}
      </div>
    </section>
  );
}

export interface QuestionView {
  question: Question;
  person: PersonSummary;
  isSelf: boolean;
  /** Whether the person could sign in again after being erased. */
  couldReturn: boolean;
}

export function questionPage(context: PageContext, { question, person, isSelf, couldReturn }: QuestionView): string {
  const [verb, consequence] = QUESTIONS[question];
  return consolePage(
    context,
    { tab: "People", title: `${verb}?` },
    <Post context={context} path={`/people/${person.id}/${question}`} class="card narrow">
      <p class="account flush">
        <Foreign text={labelOf(person)} />
      </p>
      {isSelf && <p class="notice">This is your own account.</p>}
      <p>{consequence}</p>
      {question === "erase" && person.status === "active" && (
        <p>Erasing keeps nobody out: whoever the configuration admits gets a new account at their next sign-in.</p>
      )}
      <div class="stack">
        {question === "erase" && couldReturn && (
          <label>
            <input type="checkbox" name="allowReturn" value="yes" required />I accept that erasing also removes the
            block, so they may be able to sign in again
          </label>
        )}
        <div class="row">
          <button type="submit" class="danger">
            {verb}
          </button>
          <a class="button" href={context.url(`/people/${person.id}`)}>
            Cancel
          </a>
        </div>
      </div>
    </Post>,
  );
}

function labelOf({ id, email, name }: PersonSummary): string {
  return email ?? (name?.trim() || id);
}
