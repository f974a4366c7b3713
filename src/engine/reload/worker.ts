// The entry point of the worker thread that plans one reload of a large configuration.
import { parentPort } from "node:worker_threads";
import { settledFingerprint } from "../../config/watch.ts";
import { atOnce } from "../slices.ts";
import { type Parcel, pack, unpack } from "./parcel.ts";
import { planReload } from "./plan.ts";
import type { Job, Result } from "./plan-in-worker.ts";

parentPort?.once("message", (job: Parcel) => {
  const { inForce, loading, files } = atOnce(unpack(job)) as Job;
  const filesRead = new Map<string, string>();
  const plan = planReload(inForce, loading, (path) => {
    // Another edit may have begun while this thread was starting.
    const fingerprint = settledFingerprint(path, filesRead.get(path) ?? files.get(path));
    if (!filesRead.has(path)) filesRead.set(path, fingerprint);
  });
  // `errorFor` is a function, and only a start needs it.
  const result: Result = { plan: { ...plan, loaded: { ...plan.loaded, errorFor: undefined } }, filesRead };
  const parcel = atOnce(pack(result));
  parentPort?.postMessage(parcel, parcel.buffers);
});
