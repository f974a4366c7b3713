// Loaded into each of an example's processes, so that a test can move their clocks together.
import { readFileSync } from "node:fs";

const now = Date.now;
Date.now = () => now() + Number(readFileSync(process.env.CLOCK_OFFSET_FILE, "utf8"));
