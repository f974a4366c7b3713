import { GROUPS } from "./groups.js";
import { median } from "./processes.js";

const LABELS = {
  bare: "Bare node:http",
  floor: "Floor on node:http",
  session: "Library on node:http, session cookie",
  token: "Library on node:http, API token",
  postgres: "Library, PostgreSQL store",
  sealed: "Library, cookie sessions",
  large: "Library, 1,000 rules and 100,000 email addresses",
  million: "Library, a million sessions, 100,000 in use",
  "bad-cookie": "Library, random invalid cookies",
  "bad-token": "Library, random invalid tokens",
  "few-tokens": "Library, 300 API tokens",
  workload: "Library, 300 JWTs of a workload",
  "plain-post": "Reverse proxy, POST",
  "mcp-call": "Reverse proxy, MCP call under tool rules",
  check: "Forward-auth check",
  "floor-check": "Floor for a check",
  "better-auth": "Better Auth with its cookie cache",
  "bare-express": "Bare Express",
  "tuned-express": "Bare Express, V8-tuned",
  express: "Library on Express",
  "express-openid-connect": "express-openid-connect",
  authjs: "Auth.js on Express",
  "bare-proxy": "Bare undici proxy",
  "floor-proxy": "Floor for a proxy",
  proxy: "Reverse proxy",
  "grouped-bare": "Bare node:http, writes grouped",
  "grouped-floor-check": "Floor for a check, writes grouped",
  "grouped-bare-proxy": "Bare undici proxy, writes grouped",
  "grouped-floor-proxy": "Floor for a proxy, writes grouped",
  https: "Reverse proxy over https",
  caddy: "Caddy over https, unguarded",
  files: "Static files",
  "nginx-files": "nginx serving files, unguarded",
  apache: "Apache with mod_auth_openidc",
};

const whole = (number) => Math.round(number).toLocaleString("en");
const verdict = (isMet) => (isMet === undefined ? "" : isMet ? "met" : "**missed**");

function table(heads, rows) {
  const lines = [heads, heads.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  return rows.length > 0 ? `${lines.join("\n")}\n\n` : "";
}

function ratioRow(group, [one, other, target]) {
  const byRound = group[one].rates.map((rate, round) => rate / group[other].rates[round]).sort((a, b) => a - b);
  const ratio = median(byRound);
  const quarter = byRound.length >> 2;
  const middle = `${byRound[quarter].toFixed(2)} to ${byRound.at(-1 - quarter).toFixed(2)}`;
  return [LABELS[one], LABELS[other], ratio.toFixed(2), middle, target ?? "", verdict(target && ratio >= target)];
}

function rateRow([name, { rate, p99, busy, megabytes }], at) {
  const memory = name === "apache" ? "" : `${whole(megabytes[0])}, ${whole(megabytes.at(-1))}`;
  return [
    at === 0 ? `**${LABELS[name]}**` : LABELS[name],
    whole(rate),
    p99.toFixed(1),
    `${whole(busy * 100)}%`,
    memory,
  ];
}

/** The tables of docs/performance.md. `results` is by group, and then by case. */
export function markdown(results, measured) {
  const ratios = Object.entries(results).flatMap(([name, group]) =>
    GROUPS[name].comparisons.map((comparison) => ratioRow(group, comparison)),
  );
  const rates = Object.values(results).flatMap((group) => Object.entries(group).map(rateRow));
  const most = results.million && Math.max(...results.million.million.megabytes);
  const memory = most
    ? [["Most memory with 100,000 sessions in use", `${whole(most)} MB`, "under 300 MB", most < 300]]
    : [];
  return [
    table(["Case", "Compared with", "Ratio", "Middle half", "Target", ""], ratios),
    table(["Case", "Requests a second", "p99, ms", "Core busy", "MB after the first and last round"], rates),
    table(
      ["Measure", "Figure", "Target", ""],
      [...memory, ...measured].map(([what, figure, target, isMet]) => [what, figure, target ?? "", verdict(isMet)]),
    ),
  ].join("");
}

const CHARTED = ["library", "express", "check", "proxy"];
const FOYER = new Set(["session", "token", "check", "express", "proxy"]);

export function chart(results) {
  let y = 22;
  const bars = CHARTED.flatMap((group) => {
    const cases = Object.entries(results[group] ?? {}).sort(([, a], [, b]) => b.rate - a.rate);
    y += 14;
    return cases.map(([name, { rate }]) => {
      const width = (380 * rate) / cases[0][1].rate;
      y += 24;
      return `<text x="272" y="${y}" text-anchor="end">${LABELS[name]}</text>
<rect x="280" y="${y - 13}" width="${width.toFixed(1)}" height="17" rx="2" fill="${FOYER.has(name) ? "#1f7a5c" : "#a3a9a5"}"/>
<text x="${(286 + width).toFixed(1)}" y="${y}">${whole(rate)}</text>`;
    });
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 730 ${y + 20}" font-family="system-ui, sans-serif" font-size="13" fill="#1c1f1d">
<title>Requests a second on one core</title>
<rect width="100%" height="100%" rx="8" fill="#fff"/>
<text x="16" y="26" font-weight="600">Requests a second on one core (Foyer in green; each group to its own scale)</text>
${bars.join("\n")}
</svg>
`;
}
