# No sign-in: API keys alone.
publicUrl: { env: PUBLIC_URL }
secret: { env: FOYER_SECRET }
store: none
redis: { env: REDIS_URL }

apiKeys:
  - { name: client, key: { env: API_KEY } }

apps:
  - name: documents
    rules:
      # same-origin lets the viewer in without a key. It keeps out other sites' pages and nothing more.
      - { path: /api/jobs/*/stream, methods: [GET], access: same-origin, ticket: accept }
      - { path: /api/approvals/**, via: [token], ticket: require }
      - { path: /api/**, access: same-origin }
      - { path: /**, access: public }
