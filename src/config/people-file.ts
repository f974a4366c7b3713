import { parseEmail } from "./email.ts";
import { FileError, MEGABYTE, readText } from "./text-file.ts";

/** The addresses in a people file. Throws a `FileError` that names each line it cannot read. */
export function readPeopleFile(path: string, _column: string | undefined): string[] {
  return readText(path, 50 * MEGABYTE)
    .split("\n")
    .flatMap((line, at) => {
      const entry = line.replace(/(?:^|\s)#.*/, "").trim();
      const email = parseEmail(entry);
      if (entry && !email) throw new FileError(`${path}:${at + 1} holds no email address`);
      return email ?? [];
    });
}
