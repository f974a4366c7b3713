// Keeps `process.nextTick` fast, which Node's streams call about ten times for each request.
import { executionAsyncResource } from "node:async_hooks";

const kept: object[] = [];

/**
 * Each call of `nextTick` makes a record. If a full garbage collection finds no such record alive, V8 discards their
 * hidden class, and from then on builds every record in a way that takes six times as long. Keeping one record prevents
 * that, so call this as early as possible.
 */
export function keepNextTickFast(): void {
  process.nextTick(() => {
    kept[0] ??= executionAsyncResource();
  });
}
