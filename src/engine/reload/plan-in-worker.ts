// Has a worker thread plan one reload. The thread ends with the reload, which gives back all the memory that it used.
import { statSync } from "node:fs";
import { Worker } from "node:worker_threads";
import type { LoadedConfig } from "../../config/config.ts";
import type { Fingerprints } from "../../config/watch.ts";
import { packageFile } from "../../http/package-file.ts";
import { inSlices } from "../slices.ts";
import { type Parcel, pack, unpack } from "./parcel.ts";
import type { Loading, Plan } from "./plan.ts";

const TIMEOUT_SECONDS = 60;

export interface Job {
  inForce: LoadedConfig;
  loading: Loading;
  /** The state of the known files when the reload was decided on. */
  files: Fingerprints;
}

export interface Result {
  plan: Plan;
  /** The state of each file just before the worker read it. */
  filesRead: Fingerprints;
}

/** Rejects if the worker fails, ends or takes too long, and if the signal is aborted. */
export async function planInWorker({ inForce, loading, files }: Job, signal: AbortSignal): Promise<Result> {
  signal.throwIfAborted();
  const { config, logo, icons, warnings, emailSources, lastGoodAllow } = inForce;
  const job: Job = {
    inForce: { config, logo, icons, warnings, emailSources, lastGoodAllow },
    loading: { ...loading, env: { ...loading.env } },
    files,
  };
  // An application's own flags, such as --input-type or a loader, do not suit this thread.
  const worker = new Worker(workerFile(), { execArgv: [] });
  let timer: NodeJS.Timeout | undefined;
  let answer: Parcel;
  try {
    answer = await new Promise<Parcel>((resolve, reject) => {
      worker.on("message", resolve).on("messageerror", reject).on("error", reject);
      worker.on("exit", (code) => reject(new Error(`The worker thread ended with exit code ${code}.`)));
      signal.addEventListener("abort", () => reject(signal.reason));
      const message = `The worker thread did not finish in ${TIMEOUT_SECONDS} s.`;
      timer = setTimeout(() => reject(new Error(message)), TIMEOUT_SECONDS * 1000);
      inSlices(pack(job), signal)
        .then((parcel) => worker.postMessage(parcel, parcel.buffers))
        .catch(reject);
    });
  } finally {
    clearTimeout(timer);
    void worker.terminate();
  }
  return (await inSlices(unpack(answer), signal)) as Result;
}

function workerFile(): string {
  const manifest = packageFile("package.json");
  const file = packageFile("dist/engine/reload/worker.js");
  // A newer Foyer would accept keys that this process does not enforce. An install cannot set a file's change time.
  const startedAt = Date.now() - process.uptime() * 1000;
  if ([manifest, file].some((path) => statSync(path).ctimeMs > startedAt))
    throw new Error("Foyer's own files have changed since it started: restart it.");
  return file;
}
