import { type Reason, type Refused, refused } from "../../http/reasons/index.ts";
import { describeError, type Logger } from "../../http/runtime.ts";

/** A provider did not answer, or answered wrongly. The message is for the operator, and holds no token. */
export class ProviderFault extends Error {
  readonly reason: Reason;

  constructor(message: string, reason: Reason = "provider_error") {
    super(message);
    this.reason = reason;
  }
}

/** openid-client wraps what its `fetch` throws. */
export function faultOf(error: unknown): ProviderFault {
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof ProviderFault) return cause;
  }
  return new ProviderFault(describeError(error));
}

/** Runs one step of a sign-in. Whatever it throws is logged with its cause, and the person is told the reason only. */
export async function orRefused<T>(
  log: Logger,
  fields: { provider: string; requestId: string },
  step: () => Promise<T>,
): Promise<T | Refused> {
  try {
    return await step();
  } catch (error) {
    const { reason, message } = faultOf(error);
    log.warn({ ...fields, reason, error: message }, "a sign-in failed at its provider");
    return refused(reason);
  }
}

/** A value that a provider or a visitor chose, fit for a message. */
export function quoted(value: unknown): string {
  return JSON.stringify(typeof value === "string" ? value.slice(0, 200) : null);
}
