import type { Store } from "../store/store.ts";
import type { Audit } from "./audit.ts";

/** What a change of access needs: the store to make it in, and the trail to record it in. */
export interface Records {
  readonly store: Store;
  readonly audit: Audit;
}
