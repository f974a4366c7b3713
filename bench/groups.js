/**
 * The cases that are measured side by side, in the order of a round and with the baseline first. Each comparison is a
 * case, what it is compared with, and the least ratio that is aimed at.
 */
export const GROUPS = {
  library: {
    cases: ["bare", "session", "token", "floor", "better-auth"],
    comparisons: [
      ["session", "bare", 0.8],
      ["token", "bare", 0.8],
      ["floor", "bare"],
      ["session", "better-auth", 11],
    ],
  },
  express: {
    cases: ["bare-express", "express", "tuned-express", "express-openid-connect", "authjs"],
    comparisons: [
      ["express", "tuned-express"],
      ["express", "bare-express", 0.85],
      ["express", "express-openid-connect"],
      ["express", "authjs"],
    ],
  },
  check: {
    cases: ["bare", "check", "grouped-bare", "grouped-floor-check", "floor-check"],
    comparisons: [
      ["check", "grouped-bare", 0.81],
      ["check", "bare", 0.81],
      ["grouped-floor-check", "grouped-bare"],
      ["floor-check", "bare"],
    ],
  },
  proxy: {
    cases: ["bare-proxy", "grouped-bare-proxy", "proxy", "apache", "grouped-floor-proxy", "floor-proxy"],
    comparisons: [
      ["proxy", "grouped-bare-proxy", 0.85],
      ["proxy", "bare-proxy", 0.85],
      ["grouped-floor-proxy", "grouped-bare-proxy"],
      ["floor-proxy", "bare-proxy"],
      ["proxy", "apache", 1.65],
      ["floor-proxy", "apache"],
    ],
  },
  https: { cases: ["caddy", "https"], comparisons: [["https", "caddy", 1]] },
  files: { cases: ["nginx-files", "files"], comparisons: [["files", "nginx-files"]] },
  settings: {
    cases: ["session", "postgres", "sealed", "large"],
    comparisons: [
      ["postgres", "session", 0.9],
      ["sealed", "session", 0.9],
      ["large", "session", 0.9],
    ],
  },
  workload: { cases: ["few-tokens", "workload"], comparisons: [["workload", "few-tokens", 0.9]] },
  mcp: { cases: ["plain-post", "mcp-call"], comparisons: [["mcp-call", "plain-post", 0.8]] },
  million: { cases: ["session", "million"], comparisons: [["million", "session", 0.8]] },
  invalid: {
    cases: ["session", "bad-cookie", "token", "bad-token"],
    comparisons: [
      ["bad-cookie", "session", 0.5],
      ["bad-token", "token", 0.5],
    ],
  },
};
