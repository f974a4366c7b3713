import { terminalLogin } from "foyer-auth";

const url = process.argv[2] ?? "http://localhost:4180";
// Opens the browser the first time, and after that returns the token that it kept.
const { token } = await terminalLogin(url);
const response = await fetch(new URL("/v1/hello", url), { headers: { authorization: `Bearer ${token}` } });
console.log(await response.text());
process.exitCode = response.ok ? 0 : 1;
