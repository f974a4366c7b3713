import { InvalidArgumentError } from "commander";
import { origin } from "../config/schema/values.ts";

/** Reads a flag's value as a site's scheme, host and port. */
export function toOrigin(text: string): string {
  const { data, error } = origin.safeParse(text);
  if (error) throw new InvalidArgumentError(`${error.issues[0]?.message}.`);
  return data;
}
