// Renders the console's view of the audit trail.
import type { Child } from "hono/jsx";
import type { JSX } from "hono/jsx/jsx-runtime";
import type { TypedFilter } from "../../accounts/audit-filter.ts";
import { printable } from "../../audit/formats.ts";
import { describeEvent, nameOfNonAccount, type Phrase } from "../../audit/sentences.ts";
import type { AuditRecord } from "../../audit/trail.ts";
import { AUDIT_EVENTS } from "../../config/schema/operations.ts";
import { REASONS } from "../../http/errors/index.ts";
import {
  consolePage,
  counted,
  Foreign,
  type PageContext,
  type Paging,
  PersonLink,
  Post,
  Table,
  Time,
} from "./parts.tsx";

export interface Trail {
  records: AuditRecord[];
  /** What to call the actors and subjects that have an account. */
  labels: ReadonlyMap<string | null, string>;
  paging?: Paging;
}

export interface AuditView {
  typed: TypedFilter;
  apps: readonly string[];
  retention: string;
  /** Undefined where the filter has a problem. */
  trail?: Trail;
  problem?: string;
}

/** The refusals that an invitation, a grant or a later end date can lift. */
const REFUSALS_OF_A_PERSON = ["not_allowed", "domain_not_allowed", "forbidden", "access_ended"];

export function auditPage(context: PageContext, { typed, apps, retention, trail, problem }: AuditView): string {
  const field = (name: keyof TypedFilter, label: string, placeholder?: string): JSX.Element => (
    <label>
      {label}
      <input name={name} value={typed[name]} placeholder={placeholder} autocomplete="off" />
    </label>
  );
  const choice = (name: keyof TypedFilter, label: string, options: readonly string[]): JSX.Element => (
    <label>
      {label}
      <select name={name}>
        <option value="">Any</option>
        {[...new Set([...options, typed[name] ?? []].flat())].map((option) => (
          <option selected={option === typed[name]}>{option}</option>
        ))}
      </select>
    </label>
  );
  const actions = trail && (
    <Post context={context} path="/audit/export" fields={typed} class="row">
      <button type="submit" name="format" value="csv">
        Export CSV
      </button>
      <button type="submit" name="format" value="jsonl">
        Export JSON Lines
      </button>
    </Post>
  );
  return consolePage(
    context,
    { tab: "Audit", title: "Audit trail", lead: `Newest first. Events are kept for ${retention}.`, actions, problem },
    <>
      <form class="card filters" action={context.url("/audit")}>
        {field("user", "Person", "Email address or id")}
        {choice("event", "Event", AUDIT_EVENTS)}
        {choice("outcome", "Outcome", ["ok", "refused"])}
        {choice("reason", "Reason", Object.keys(REASONS).sort())}
        {choice("app", "App", apps)}
        {field("address", "IP address")}
        {field("request", "Request id")}
        {field("since", "Since (UTC)", "YYYY-MM-DD, or 24h")}
        {field("until", "Until (UTC)", "YYYY-MM-DD")}
        <button type="submit" class="primary">
          Filter
        </button>
      </form>
      {trail && (
        <div class="card">
          <TrailTable context={context} trail={trail} />
        </div>
      )}
    </>,
  );
}

export function TrailTable({ context, trail }: { context: PageContext; trail: Trail }): JSX.Element {
  return (
    <div class="trail">
      <Table
        items={trail.records}
        paging={trail.paging}
        empty="No events match."
        columns={{
          Time: ({ at }) => <Time at={at} seconds />,
          "What happened": (record) => <EventCell context={context} record={record} labels={trail.labels} />,
          From: ({ address, requestId }) => (
            <>
              {address}
              {requestId && (
                <small>
                  <code>{requestId}</code>
                </small>
              )}
            </>
          ),
          Action: (record) => <Offer context={context} record={record} labels={trail.labels} />,
        }}
      />
    </div>
  );
}

interface RowProps {
  context: PageContext;
  record: AuditRecord;
  labels: Trail["labels"];
}

function EventCell({ context, record, labels }: RowProps): JSX.Element {
  const { sentence, notes } = describeEvent(record);
  const { event, reason, count } = record;
  const render = (phrase: Phrase, at: number): Child => {
    if (typeof phrase === "string") return printable(phrase);
    if ("code" in phrase)
      return (
        <code>
          <Foreign text={phrase.code} />
        </code>
      );
    if ("time" in phrase) return Number.isNaN(Date.parse(phrase.time)) ? "an unknown time" : <Time at={phrase.time} />;
    if (labels.has(phrase.who)) return <PersonLink context={context} id={phrase.who} label={labels.get(phrase.who)} />;
    return <Foreign text={nameOfNonAccount(phrase.who, at === 0)} />;
  };
  return (
    <>
      {sentence.map(render)}
      <small>
        {reason && <span class="badge bad">{reason}</span>} {count > 1 && `${counted(count)} times · `}
        <code>{event}</code>
        {notes.map((note) => ` · ${printable(note)}`)}
      </small>
    </>
  );
}

/** The link only opens a form. Whether the person gets in is for the admin to decide there. */
function Offer({ context, record: { event, reason, subject, email }, labels }: RowProps): JSX.Element | null {
  if ((event !== "sign_in" && event !== "access") || !REFUSALS_OF_A_PERSON.includes(reason ?? "")) return null;
  const name = labels.get(subject) ?? email;
  if (!name) return null;
  const account = labels.has(subject) ? subject : null;
  const needsInvitation = account === null || (reason?.endsWith("not_allowed") && name.includes("@"));
  const invitee = account === null ? { email: name } : { user: account };
  const url = needsInvitation ? context.url("/invite", invitee) : context.url(`/people/${account}`);
  return (
    <a class="button small" href={url}>
      Let in<span class="unseen"> {printable(name)}</span>
    </a>
  );
}
