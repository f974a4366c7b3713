import { median } from "./processes.js";

const LABELS = {
  bare: "Bare node:http",
  session: "Library on node:http, session cookie",
  token: "Library on node:http, API token",
  postgres: "Library, PostgreSQL store",
  sealed: "Library, cookie sessions",
  large: "Library, 1,000 rules and 100,000 addresses",
  million: "Library, a million sessions, 100,000 in use",
  "bad-cookie": "Library, random invalid cookies",
  "bad-token": "Library, random invalid tokens",
  check: "Forward-auth check",
  "better-auth": "Better Auth with its cookie cache",
  "bare-express": "Bare Express",
  "tuned-express": "Bare Express with the adapter's V8 tuning",
  express: "Library on Express",
  "express-openid-connect": "express-openid-connect",
  authjs: "Auth.js on Express",
  "bare-proxy": "Bare undici proxy",
  proxy: "Reverse proxy",
  apache: "Apache with mod_auth_openidc",
};

/** A case, what it is compared with, and the least ratio that is aimed at. */
const COMPARISONS = [
  ["session", "bare", 0.85],
  ["token", "bare", 0.85],
  ["session", "better-auth", 10],
  ["express", "bare-express", 0.85],
  ["express", "tuned-express"],
  ["express", "express-openid-connect"],
  ["express", "authjs"],
  ["check", "bare", 0.7],
  ["proxy", "bare-proxy", 0.85],
  ["proxy", "apache", 1.5],
  ["postgres", "session", 0.9],
  ["sealed", "session", 0.9],
  ["large", "session", 0.9],
  ["million", "session", 0.8],
  ["bad-cookie", "session", 0.5],
  ["bad-token", "token", 0.5],
];

const whole = (number) => Math.round(number).toLocaleString("en");
const verdict = (isMet) => (isMet === undefined ? "" : isMet ? "met" : "**missed**");

function table(heads, rows) {
  const lines = [heads, heads.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
  return rows.length > 0 ? `${lines.join("\n")}\n\n` : "";
}

/** The tables of docs/performance.md. */
export function markdown(results, measured) {
  const ratios = COMPARISONS.filter(([one, other]) => results[one] && results[other]).map(([one, other, target]) => {
    const byRound = results[one].rates.map((rate, round) => rate / results[other].rates[round]);
    const ratio = median(byRound);
    const range = `${Math.min(...byRound).toFixed(2)} to ${Math.max(...byRound).toFixed(2)}`;
    return [LABELS[one], LABELS[other], ratio.toFixed(2), range, target ?? "", verdict(target && ratio >= target)];
  });
  const rates = Object.entries(results).map(([name, { rate, p99, busy, firstMegabytes, megabytes }]) => [
    LABELS[name],
    whole(rate),
    p99.toFixed(1),
    `${whole(busy * 100)}%`,
    name === "apache" ? "" : `${whole(firstMegabytes)}, ${whole(megabytes)}`,
  ]);
  const { million } = results;
  const memory = million
    ? [
        [
          "Memory with 100,000 sessions in use",
          `${whole(million.megabytes)} MB`,
          "under 300 MB",
          million.megabytes < 300,
        ],
      ]
    : [];
  return [
    table(["Case", "Compared with", "Ratio", "Range", "Target", ""], ratios),
    table(["Case", "Requests a second", "p99, ms", "Core busy", "MB after the first and last round"], rates),
    table(
      ["Measure", "Figure", "Target", ""],
      [...memory, ...measured].map(([what, figure, target, isMet]) => [what, figure, target ?? "", verdict(isMet)]),
    ),
  ].join("");
}

const CHARTED = [
  ["bare", "session", "check", "better-auth"],
  ["bare-express", "tuned-express", "express", "express-openid-connect", "authjs"],
  ["bare-proxy", "proxy", "apache"],
];
const FOYER = new Set(["session", "check", "express", "proxy"]);

export function chart(results) {
  const scale = 380 / results.bare.rate;
  let y = 22;
  const bars = CHARTED.flatMap((group) => {
    y += 14;
    return group.map((name) => {
      const width = results[name].rate * scale;
      y += 24;
      return `<text x="252" y="${y}" text-anchor="end">${LABELS[name]}</text>
<rect x="260" y="${y - 13}" width="${width.toFixed(1)}" height="17" rx="2" fill="${FOYER.has(name) ? "#1f7a5c" : "#a3a9a5"}"/>
<text x="${(266 + width).toFixed(1)}" y="${y}">${whole(results[name].rate)}</text>`;
    });
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 710 ${y + 20}" font-family="system-ui, sans-serif" font-size="13" fill="#1c1f1d">
<title>Requests a second on one core</title>
<rect width="100%" height="100%" rx="8" fill="#fff"/>
<text x="16" y="26" font-weight="600">Requests a second on one core (Foyer in green)</text>
${bars.join("\n")}
</svg>
`;
}
