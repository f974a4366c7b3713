/** The database or Redis could not do what was asked. Requests that depend on it get 503. */
export class StoreFault extends Error {
  override readonly name = "StoreFault";
  /** True where the same transaction may well succeed if it is run again. */
  readonly transient: boolean;

  constructor(cause: unknown, transient = false) {
    super("the store failed", { cause });
    this.transient = transient;
  }
}
