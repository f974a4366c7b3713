// Starts and stops a running Foyer, and hands each request to the router or to the access decision.
import type { ConfigSource } from "../config/load.ts";
import { FileWatch } from "../config/watch.ts";
import { lazy } from "../http/lazy.ts";
import type { Incoming, Reply } from "../http/message.ts";
import { redirect } from "../http/message.ts";
import type { Network } from "../signin/provider.ts";
import { Call } from "./call.ts";
import { Core } from "./core.ts";
import { rawCredentialsIn } from "./credentials/raw-credentials.ts";
import { judge } from "./judge.ts";
import { ownUrl } from "./own-urls.ts";
import type { Outcome, Pass } from "./pass.ts";
import { faultReply } from "./refusal.ts";
import { type Loading, loadFor } from "./reload/plan.ts";
import { Reloader } from "./reload/reloader.ts";
import { Streams } from "./streams.ts";
import { TASKS } from "./tasks/index.ts";
import { startTasks } from "./tasks/task.ts";

export interface Runtime extends Network, Omit<Loading, "source"> {}

/** Foyer's own routes. They are given to the engine at its start, because they import the engine. */
export interface Router {
  /** Answers a request for one of the routes. It returns undefined at once for a request that belongs to an app. */
  answer(call: Call): Promise<Reply> | undefined;
}

/** It resolves with undefined to have the request judged again from the start. */
type Work = (call: Call) => Outcome | Promise<Outcome | undefined>;

const MOST_TRIES = 3;

const loadMcp = lazy(() => import("./mcp/judge-mcp.ts"));

/** A running Foyer. The proxy, forward auth and every adapter translate to and from this, and decide nothing. */
export class Engine {
  readonly core: Core;
  readonly streams: Streams;
  readonly #reloader: Reloader;
  readonly #dispatch: Work;
  readonly #stopTasks: () => Promise<void>;
  #closing: Promise<void> | undefined;

  private constructor(core: Core, reloader: Reloader, router: Router) {
    this.core = core;
    this.streams = new Streams(core);
    this.#reloader = reloader;
    this.#dispatch = (call) => router.answer(call) ?? redirectFromFrontPage(call) ?? judgeForApp(call);
    this.#stopTasks = startTasks(core, [
      ...TASKS,
      { name: "review streams", everyMs: 200, run: () => this.streams.tick() },
    ]);
  }

  static async start(source: ConfigSource, runtime: Runtime, router: Router): Promise<Engine> {
    const watch = new FileWatch();
    const loading = { source, env: runtime.env, isLibrary: runtime.isLibrary };
    const loaded = loadFor(loading, watch.note);
    for (const warning of loaded.warnings) runtime.log.warn({}, warning);
    const core = await Core.open(loaded, runtime, "create");
    return new Engine(core, new Reloader(core, loading, watch), router);
  }

  /** Answers Foyer's own routes and judges everything else. It never throws: a fault is a refusal. */
  handle(incoming: Incoming): Outcome | Promise<Outcome> {
    return this.#failingClosed(incoming, this.#dispatch);
  }

  /** Judges a request for an app whatever its path, as forward auth needs. It never throws. */
  judge(incoming: Incoming): Outcome | Promise<Outcome> {
    return this.#failingClosed(incoming, judgeForApp);
  }

  /** Reads the configuration and its files again, and says whether it took effect. */
  reload(): boolean {
    return this.#reloader.now();
  }

  /** The same without keeping requests waiting. It resolves once the configuration is in force or has been refused. */
  reloadInBackground(): Promise<void> {
    return this.#reloader.inBackground();
  }

  close(): Promise<void> {
    this.#closing ??= Promise.all([this.#reloader.close(), this.#stopTasks()]).then(() => this.core.close());
    return this.#closing;
  }

  #failingClosed(incoming: Incoming, work: Work, triesLeft = MOST_TRIES): Outcome | Promise<Outcome> {
    const call = new Call(this.core, incoming);
    try {
      const outcome = work(call);
      return outcome instanceof Promise ? this.#afterWait(call, outcome, work, triesLeft - 1) : outcome;
    } catch (error) {
      return faultReply(call, error);
    }
  }

  /** An edge gate or the store may take seconds to answer. If the caller's access changed meanwhile, the request is judged again. */
  async #afterWait(call: Call, pending: Promise<Outcome | undefined>, work: Work, triesLeft: number): Promise<Outcome> {
    try {
      const outcome = await pending;
      if (outcome?.kind === "reply") return outcome;
      if (outcome && !gainedMcp(call, outcome) && (await this.streams.outlastedWait(outcome))) return outcome;
      if (triesLeft === 0) throw new Error("A request's access changed each time that it was judged.");
    } catch (error) {
      return faultReply(call, error);
    }
    return this.#failingClosed(call.incoming, work, triesLeft);
  }
}

function judgeForApp(call: Call): Outcome | Promise<Outcome | undefined> {
  const { mcp } = call.site.app;
  return mcp ? loadMcp().then(({ judgeMcp }) => judgeMcp(call, mcp)) : judge(call);
}

/** `judge` starts over by itself after waiting for a form, and would not notice an `mcp` key that changed meanwhile. */
function gainedMcp(call: Call, { call: { site } }: Pass): boolean {
  return site.app.mcp !== undefined && site.app.mcp !== call.site.app.mcp;
}

/** Where no app is served at `publicUrl`, its front page leads to the home page, by way of a sign-in. */
function redirectFromFrontPage(call: Call): Reply | undefined {
  const { site, hostIsKnown, path, compiled } = call;
  if (site.isApp || !hostIsKnown || path !== "/" || !compiled.hasSignIn) return undefined;
  return redirect(ownUrl(compiled, site, rawCredentialsIn(call).cookie ? "/" : "/login"));
}
