import { build } from "../../scripts/project.js";

/** Tests of the command run the built one. */
export const setup = build;
