// Escapes the NUL character, which PostgreSQL's text cannot hold and at which some SQLite drivers cut a text off.

/** The escape is a noncharacter, which is itself escaped, so that no two texts become one. */
export function escapeNul<T>(value: T): T | string {
  return typeof value === "string" ? value.replaceAll("\uffff", "\uffff1").replaceAll("\0", "\uffff0") : value;
}

export function unescapeNul(text: string): string {
  return text.replaceAll("\uffff0", "\0").replaceAll("\uffff1", "\uffff");
}
