# Sign-in with passwords, beside API keys.
publicUrl: { env: PUBLIC_URL }
secret: { env: FOYER_SECRET }
store: none
redis: { env: REDIS_URL }
session: { mode: cookie, idle: 8h, maxAge: 7d }
brand: { name: Documents }

passwords:
  users:
    - { username: reviewer, hash: { env: REVIEWER_HASH } } # from `foyer hash-password`

apiKeys:
  - { name: client, key: { env: API_KEY } }

apps:
  - name: documents
    csrf: token
    rules:
      - { path: /api/jobs/*/stream, methods: [GET], ticket: accept }
      - { path: /api/approvals/**, via: [token], ticket: require }
      - { path: /api/** }
      - { path: /**, access: public }
