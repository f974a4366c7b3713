import { FileError } from "../text-file.ts";

const MOST_LINES_NAMED = 20;

/** What there is to say of a people file, by line. It quotes no row: an export may hold passwords. */
export class Remarks {
  readonly #path: string;
  readonly #faults: string[] = [];
  readonly #passedOver = new Map<string, { count: number; lines: number[] }>();

  constructor(path: string) {
    this.#path = path;
  }

  /** A line that cannot be read. The file is refused once it has been read through, or has too many of these. */
  fault(line: number, message: string): void {
    if (this.#faults.length === MOST_LINES_NAMED) this.stop(line, "cannot be read either, nor may later lines");
    this.#faults.push(`${this.#path}:${line}: line ${line} ${message}`);
  }

  /** A fault after which nothing more can be read. */
  stop(line: number, message: string): never {
    throw new FileError([...this.#faults, `${this.#path}:${line}: line ${line} ${message}`].join("\n"));
  }

  /** A line that is understood, but perhaps not as it was meant. */
  warn(line: number, message: string): void {
    const entry = this.#passedOver.get(message) ?? { count: 0, lines: [] };
    if (entry.count++ < MOST_LINES_NAMED) entry.lines.push(line);
    this.#passedOver.set(message, entry);
  }

  throwFaults(): void {
    if (this.#faults.length > 0) throw new FileError(this.#faults.join("\n"));
  }

  get warnings(): string[] {
    return [...this.#passedOver].map(([message, { count, lines }]) => {
      const more = count > lines.length ? ` and ${count - lines.length} more` : "";
      return `${this.#path}, ${count === 1 ? "line" : "lines"} ${lines.join(", ")}${more}: ${message}`;
    });
  }
}
