export { type SignInOptions, signInAs, type TestSession } from "./test-session.ts";
