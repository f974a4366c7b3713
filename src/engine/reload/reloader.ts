// Runs reloads one at a time: a small configuration's at once, and a large one's beside the requests.
import type { OnRead } from "../../config/load.ts";
import type { FileWatch, Fingerprints } from "../../config/watch.ts";
import { describeError } from "../../http/runtime.ts";
import type { CompiledConfig } from "../compiled-config.ts";
import type { Core } from "../core.ts";
import { atOnce, inSlices } from "../slices.ts";
import { applyPlan, compilePlan } from "./apply.ts";
import { type Loading, type Plan, planNoChange, planRefusal, planReload } from "./plan.ts";
import { isLarge, ReadBudget } from "./size.ts";

export class Reloader {
  readonly #core: Core;
  readonly #loading: Loading;
  readonly #watch: FileWatch;
  /** The reload of a large configuration, while it runs. */
  #running: { done: Promise<void>; cancel: AbortController } | undefined;
  /** Whether a reload has been asked for since the last one began. */
  #isWanted = false;
  #isClosed = false;

  /** `watch` has noted the files of the configuration in force. */
  constructor(core: Core, loading: Loading, watch: FileWatch) {
    this.#core = core;
    this.#loading = loading;
    this.#watch = watch;
    // An edit during a reload is noticed after it, when the watch learns which state of each file was read.
    watch.start(() => void (this.#running ?? this.inBackground()));
  }

  /** Reloads on this thread, and says whether it took effect. A reload that is running is older, and so is dropped. */
  now(): boolean {
    this.#running?.cancel.abort();
    this.#watch.forget();
    return this.#apply(planReload(this.#core.compiled, this.#loading, this.#watch.note));
  }

  /** Resolves once a reload that began after this call has been applied or refused, or the reloader has been closed. */
  async inBackground(): Promise<void> {
    this.#isWanted = true;
    while (this.#running) await this.#running.done;
    if (!this.#isWanted || this.#isClosed) return;
    this.#isWanted = false;
    const files = this.#watch.current();
    const plan = this.#planIfSmall();
    if (plan) return void this.#apply(plan);
    const cancel = new AbortController();
    const done = this.#reloadLarge(files, cancel.signal).finally(() => {
      this.#running = undefined;
    });
    this.#running = { done, cancel };
    await done;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#watch.stop();
    this.#running?.cancel.abort();
    await this.#running?.done;
  }

  #planIfSmall(): Plan | undefined {
    if (isLarge(this.#core.compiled.config)) return undefined;
    const budget = new ReadBudget(this.#loading.source);
    const onRead: OnRead = (path) => {
      budget.spend(path);
      this.#watch.note(path);
    };
    this.#watch.forget();
    const plan = planReload(this.#core.compiled, this.#loading, onRead);
    return budget.isExceeded ? undefined : plan;
  }

  async #reloadLarge(files: Fingerprints, signal: AbortSignal): Promise<void> {
    const core = this.#core;
    try {
      const { planInWorker } = await import("./plan-in-worker.ts");
      const { plan, filesRead } = await planInWorker({ inForce: core.compiled, loading: this.#loading, files }, signal);
      const compiled = await inSlices(compilePlan(core, plan), signal);
      signal.throwIfAborted();
      this.#watch.adopt(filesRead);
      applyPlan(core, plan, compiled);
    } catch (error) {
      if (signal.aborted) return;
      // Requests wait, which is better than answering them by a configuration from which someone has been removed.
      core.log.error(
        { error: describeError(error) },
        "the reload failed in the background; requests wait while it is repeated",
      );
      this.now();
    }
  }

  #apply(plan: Plan): boolean {
    const core = this.#core;
    let compiled: CompiledConfig | undefined;
    try {
      compiled = atOnce(compilePlan(core, plan));
    } catch (error) {
      if (plan.fault === undefined)
        return this.#apply(planRefusal(core.compiled, this.#loading, this.#watch.note, error));
      return applyPlan(core, planNoChange(core.compiled, plan.fault, error), undefined);
    }
    return applyPlan(core, plan, compiled);
  }
}
