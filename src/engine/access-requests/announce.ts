// Mails the admins about new requests for access, several to a message.
import { ADMIN_PERMISSION } from "../../accounts/last-admin.ts";
import { waitingRequests } from "../../accounts/requests/queries.ts";
import type { Config } from "../../config/config.ts";
import type { Core } from "../core.ts";
import { sendMail } from "../mail.ts";
import { ownUrl } from "../own-urls.ts";

/** All processes together try at most one message in this time. */
const PAUSE_MS = 10 * 60_000;
const PAUSE_KEY = "access-requests:mail";

/** The message leaves out names and reasons, so a stranger cannot have their own words mailed under this site's name. */
export async function announceRequests({ compiled, records, keyValues, clock }: Core): Promise<void> {
  const { smtp, publicUrl } = compiled.config;
  const to = recipientsOf(compiled.config);
  if (!smtp || to.length === 0) return;
  const unannounced = waitingRequests(records.store.db, clock()).where("announced_at", "is", null);
  const requests = await unannounced.select(["id", "email", "app"]).orderBy("created_at").execute();
  if (requests.length === 0 || (await keyValues.get(PAUSE_KEY))) return;
  if (!(await keyValues.add(PAUSE_KEY, "paused", PAUSE_MS))) return;

  const site = compiled.frame.name;
  const subject = `${requests.length === 1 ? "A request" : `${requests.length} requests`} for access to ${site}`;
  const paragraphs = [
    requests.map(({ email, app }) => `${email} asks for access to ${app ?? site}.`).join("\n"),
    "Read why, and approve or decline:",
    ownUrl(compiled, compiled.sites.home, "/admin/requests"),
  ];
  await sendMail(smtp, { to, site, publicUrl, subject, paragraphs });
  const ids = requests.map(({ id }) => id);
  await records.store.write(({ db, now }) =>
    db.updateTable("access_requests").set({ announced_at: now }).where("id", "in", ids).execute(),
  );
}

function recipientsOf({ accessRequests, roles }: Config): string[] {
  if (accessRequests?.notify) return accessRequests.notify;
  const admins = Object.values(roles).filter(({ permissions }) => permissions.includes(ADMIN_PERMISSION));
  return [
    ...new Set(admins.flatMap((role) => [role, ...Object.values(role.from)]).flatMap(({ emails }) => [...emails])),
  ];
}
