// Does the work that can wait until the gateway is taking requests.
import type { Gateway } from "../gateway/gateway.ts";
import { describeError, type Logger } from "../http/runtime.ts";

const DELAY_MS = 500;

/** Loads the reverse proxy, unless a request has done so already, and then releases the memory that the start took. */
export function finishStartLater(gateway: Gateway, log: Logger): void {
  const finish = async (): Promise<void> => {
    await gateway
      .loadProxy()
      .catch((error: unknown) => log.error({ error: describeError(error) }, "the reverse proxy could not be loaded"));
    // Node may have been built or started without the inspector.
    await releaseMemory().catch(() => {});
  };
  setTimeout(finish, DELAY_MS).unref();
}

/**
 * Loading the modules leaves V8 holding more memory than the gateway needs, for half a minute or more. This has it
 * given back, in one pause of under a tenth of a second. The session is inside the process and opens no port.
 */
async function releaseMemory(): Promise<void> {
  const session = new (await import("node:inspector/promises")).Session();
  session.connect();
  await session.post("HeapProfiler.collectGarbage");
  // This code runs inside the inspector's callback, so it disconnects only after that has returned.
  setImmediate(() => session.disconnect());
}
