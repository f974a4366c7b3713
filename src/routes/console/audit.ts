import { FILTER_NAMES, readFilter } from "../../accounts/trail-filter.ts";
import { readTrail } from "../../audit/trail.ts";
import { html, type Reply } from "../../http/message.ts";
import { isRefused } from "../../http/reasons/index.ts";
import { auditPage } from "../../pages/console/audit.tsx";
import type { Visit } from "../visit.ts";
import { deskOf, filledIn, labelled, pagingOf, windowOf } from "./desk.ts";

export async function showAudit(visit: Visit): Promise<Reply> {
  const { core, live } = visit;
  const desk = await deskOf(visit);
  const typed = filledIn(visit, FILTER_NAMES);
  const view = {
    typed,
    apps: live.config.apps.map(({ name }) => name),
    retention: String(live.config.audit.retention),
  };
  const filter = await readFilter(core, typed);
  if (isRefused(filter)) return html(auditPage(desk, { ...view, problem: filter.detail }), 400);
  const { items, next } = await readTrail(core.records.store.db, filter, windowOf(visit, Number));
  const trail = { ...(await labelled(visit, items)), paging: pagingOf(visit, next, typed) };
  return html(auditPage(desk, { ...view, trail }));
}
