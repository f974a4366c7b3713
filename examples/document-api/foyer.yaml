# Sign-in through OpenID Connect, beside API keys.
publicUrl: { env: PUBLIC_URL }
secret: { env: FOYER_SECRET }
store: none
redis: { env: REDIS_URL }
session: { mode: cookie, idle: 8h, maxAge: 7d }
brand: { name: Documents }

providers:
  - id: entra
    type: entra
    enabled: { env: ENTRA_SIGN_IN }
    issuer: { env: ENTRA_ISSUER } # https://login.microsoftonline.com/TENANT_ID/v2.0
    clientId: { env: ENTRA_CLIENT_ID }
    clientSecret: { env: ENTRA_CLIENT_SECRET }
  - id: partner
    type: oidc
    label: a partner account
    issuer: { env: PARTNER_ISSUER }
    clientId: { env: PARTNER_CLIENT_ID }
    clientSecret: { env: PARTNER_CLIENT_SECRET }

allow:
  from:
    entra: { domains: [example.com] }
    partner: { domains: [example.org] }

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
