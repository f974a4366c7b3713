import type * as z from "zod";

export type KeyPath = readonly PropertyKey[];

export interface Problem {
  path: KeyPath;
  /** Names the cause and the mend, and reads on from the key. */
  message: string;
  line?: number;
}

/** The configuration cannot be used. The message lists every problem with its key, and its line where it has one. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";
  readonly code = "invalid_config";

  constructor(problems: readonly Problem[], file?: string) {
    super(problems.map((problem) => describeProblem(problem, file)).join("\n"));
  }
}

export function describeProblem({ path, message, line }: Problem, file?: string): string {
  const key = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`)).join("");
  const place = file && line ? `${file}:${line}` : file;
  return [place, key.replace(/^\./, ""), message].filter(Boolean).join(": ");
}

const KINDS: Record<string, string> = {
  string: "text",
  boolean: "true or false",
  number: "a number",
  int: "a whole number",
  array: "a list",
  object: "a set of keys and values",
  record: "a set of keys and values",
};

/** Zod's messages, in an operator's words. None repeats the value, which may be a secret. */
export function plainMessage(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      if (issue.input === undefined) return "is required: add it";
      if (issue.input === null) return "has no value: give it one or remove the key";
      return `must be ${KINDS[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `must be one of ${issue.values.join(", ")}`;
    case "invalid_union":
      return Array.isArray(issue.options) ? `must be one of ${issue.options.join(", ")}` : undefined;
    case "invalid_key":
      return "is not a usable name: use letters, digits, dots, dashes and underscores";
    case "unrecognized_keys":
      // `problemsOf` makes one problem of each key, and needs the known ones to suggest from.
      return Object.keys((issue.inst as z.ZodObject).shape).join(", ");
    default:
      return undefined;
  }
}

export function problemsOf(error: z.ZodError): Problem[] {
  return error.issues.flatMap((issue) => {
    if (issue.code !== "unrecognized_keys") return { path: issue.path, message: issue.message };
    return issue.keys.map((key) => {
      const meant = issue.message.split(", ").find((known) => isNear(key, known));
      const mend = meant ? `did you mean "${meant}"?` : `the keys here are ${issue.message}`;
      return { path: [...issue.path, key], message: `is not a known key; ${mend}` };
    });
  });
}

/** Equal but for case, separators, and a slip of at most two letters in one place. */
function isNear(typed: string, known: string): boolean {
  const [a, b] = [typed, known].map((key) => key.toLowerCase().replace(/[_-]/g, "")) as [string, string];
  const shortest = Math.min(a.length, b.length);
  let same = 0;
  while (same < shortest && a[same] === b[same]) same++;
  for (let back = 1; same < shortest && a.at(-back) === b.at(-back); back++) same++;
  return same >= 2 && Math.max(a.length, b.length) - same <= 2;
}
