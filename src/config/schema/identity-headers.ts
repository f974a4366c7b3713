import * as z from "zod";
import { matching } from "./values.ts";

const headerName = matching(/^[a-z][a-z0-9-]*$/i, "a header name");

/** The names under which an app is told who is calling. */
export const identityHeaders = z
  .strictObject({
    user: headerName.prefault("Remote-User"),
    email: headerName.prefault("Remote-Email"),
    name: headerName.prefault("Remote-Name"),
    groups: headerName.prefault("Remote-Groups"),
    roles: headerName.prefault("Remote-Roles"),
    assertion: headerName.prefault("Foyer-Assertion"),
  })
  .prefault({});
