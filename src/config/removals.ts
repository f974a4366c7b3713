// Applies the removals of access in a refused configuration to the one in force, and none of its additions.
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Config, LoadedConfig } from "./config.ts";
import { EmailList } from "./email-list.ts";
import type { OnRead } from "./load.ts";
import { readDespiteFaults } from "./people-file.ts";
import type { Salvaged } from "./salvage.ts";
import type { Allowlist, Entries } from "./schema/access.ts";

const NOBODY: Entries = { domains: [], emails: EmailList.EMPTY, groups: [], anyone: false };

/** Each entry of the result is in force already, so the result needs no check and admits nobody new. */
export function withRemovals(inForce: LoadedConfig, { keys, folder }: Salvaged, onRead: OnRead): LoadedConfig {
  const {
    config,
    logo,
    icons,
    warnings,
    emailSources = { written: config.allow.emails, file: EmailList.EMPTY },
  } = inForce;
  const { allow = { ...config.allow, emails: emailSources.written }, roles, apiKeys, passwords, providers } = keys;

  let file = EmailList.EMPTY;
  if (allow.emailsFile) {
    const path = resolve(folder, allow.emailsFile);
    onRead(path);
    // A file that cannot be opened says nothing about who has left. People may have moved into one that is newly named.
    const unchanged = allow.emailsFile === config.allow.emailsFile ? emailSources.file : config.allow.emails;
    file = readDespiteFaults(path, allow) ?? unchanged;
  }

  return {
    logo,
    icons,
    warnings,
    lastGoodAllow: inForce.lastGoodAllow ?? config.allow,
    emailSources: { written: allow.emails, file },
    config: {
      ...config,
      allow: {
        ...commonAudience(config.allow, { ...allow, emails: allow.emails.concat(file) }),
        invited: config.allow.invited && allow.invited,
      },
      roles: roles ? commonRoles(config.roles, roles) : config.roles,
      apiKeys: apiKeys ? commonKeys(config.apiKeys, apiKeys) : config.apiKeys,
      workloads: keys.workloads ? commonWorkloads(config.workloads, keys.workloads) : config.workloads,
      passwords: passwords ? commonPasswords(config.passwords, passwords) : config.passwords,
      providers: config.providers.map((provider) => {
        const staysOn = providers?.some(({ id, enabled }) => id === provider.id && enabled) ?? true;
        return staysOn ? provider : ({ ...provider, enabled: false } as typeof provider);
      }),
    },
  };
}

function common(before: readonly string[], after: readonly string[]): string[] {
  const kept = new Set(after);
  return before.filter((item) => kept.has(item));
}

function commonEntries<T extends Entries>(before: T, after: Entries): T {
  return {
    ...before,
    domains: common(before.domains, after.domains),
    emails: before.emails.within(after.emails),
    groups: common(before.groups, after.groups),
    anyone: before.anyone && after.anyone,
  };
}

function commonAudience<T extends Allowlist>(before: T, after: Allowlist): T {
  const afterFrom = new Map(Object.entries(after.from));
  const from = Object.entries(before.from).map(([id, own]) => [id, commonEntries(own, afterFrom.get(id) ?? NOBODY)]);
  return { ...commonEntries(before, after), from: Object.fromEntries(from) };
}

function commonRoles(before: Config["roles"], after: Config["roles"]): Config["roles"] {
  const afterRoles = new Map(Object.entries(after));
  const roles = Object.entries(before).flatMap(([name, role]) => {
    const next = afterRoles.get(name);
    if (!next) return [];
    return [[name, { ...commonAudience(role, next), permissions: common(role.permissions, next.permissions) }]];
  });
  return Object.fromEntries(roles);
}

function commonKeys(before: Config["apiKeys"], after: Config["apiKeys"]): Config["apiKeys"] {
  return before.flatMap((service) => {
    const holders = service.key.map((key) =>
      after.find((next) => next.key.some((other) => other.reveal() === key.reveal())),
    );
    const key = service.key.filter((_, at) => holders[at]);
    let { roles, permissions, apps } = service;
    for (const next of holders.filter((holder) => holder !== undefined)) {
      roles = common(roles, next.roles);
      permissions = common(permissions, next.permissions);
      if (next.apps) apps = common(apps ?? next.apps, next.apps);
    }
    return key.length === 0 || apps?.length === 0 ? [] : { ...service, key, roles, permissions, ...(apps && { apps }) };
  });
}

/** A workload whose issuer, audience or claims have changed is taken away, and the new one waits for a good reload. */
function commonWorkloads(before: Config["workloads"], after: Config["workloads"]): Config["workloads"] {
  return before.flatMap((workload) => {
    const next = after.find((one) =>
      (["name", "issuer", "audience", "claims"] as const).every((key) => isDeepStrictEqual(one[key], workload[key])),
    );
    if (!next) return [];
    const roles = common(workload.roles, next.roles);
    const permissions = common(workload.permissions, next.permissions);
    const apps = next.apps ? common(workload.apps ?? next.apps, next.apps) : workload.apps;
    return apps?.length === 0 ? [] : { ...workload, roles, permissions, ...(apps && { apps }) };
  });
}

/** A changed hash takes the old password away, and the new one waits for a good reload. */
function commonPasswords(before: Config["passwords"], after: Config["passwords"]): Config["passwords"] {
  const afterUsers = new Map(after.users.map((user) => [user.username.toLowerCase(), user]));
  const users = before.users.flatMap((user) => {
    const next = afterUsers.get(user.username.toLowerCase());
    return next?.hash.reveal() === user.hash.reveal() ? { ...user, groups: common(user.groups, next.groups) } : [];
  });
  return { ...before, users };
}
