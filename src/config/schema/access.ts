// Defines the `allow`, `roles` and `apiKeys` keys, which say who may enter and with which roles.
import * as z from "zod";
import { EmailList } from "../email-list.ts";
import { domain, email, flag, list, matching, name, nonEmptyList, permission, secretText, text } from "./values.ts";

const entries = {
  domains: list(domain).prefault([]),
  emails: list(email).prefault([]).transform(EmailList.of),
  groups: list(text).prefault([]),
  anyone: flag.prefault(false),
};

/** The same entries, counted only for people who signed in through one provider. */
const from = z.record(z.string(), z.strictObject(entries)).prefault({});

/** YAML reads `true` and `False` as booleans, and they are compared as the words. */
const cell = z.union([z.literal(""), z.boolean().transform(String), text]);

/** The values of a column that admit. `any` by itself ignores the column, and in a list it is a value. */
const admitting = z.union([z.literal("any"), nonEmptyList(cell)], {
  error: 'must be the values that admit, such as [Active] or [""] for an empty cell, or any to ignore the column',
});

export const allow = z.strictObject({
  ...entries,
  from,
  emailsFile: text.optional(),
  emailsColumn: text.optional(),
  emailsWhere: z.record(z.string(), admitting).optional(),
  invited: flag.prefault(false),
});

export const roles = z.record(
  z.string().regex(/^[a-z0-9][\w.:-]{0,63}$/i),
  z.strictObject({ ...entries, from, permissions: list(permission).prefault([]) }),
);

export const apiKey = z.strictObject({
  name: matching(/^[\w][\w .-]{0,63}$/, "a service's name: use letters, digits, spaces, dots and dashes"),
  key: nonEmptyList(secretText(16, "; `openssl rand -hex 32` makes one")),
  roles: list(text).prefault([]),
  permissions: list(permission).prefault([]),
  apps: nonEmptyList(name).optional(),
});

export type Entries = z.output<z.ZodObject<typeof entries>>;
export type Allowlist = Entries & { from: Record<string, Entries> };
