publicUrl: { env: PUBLIC_URL }
listen: { env: PORT }
secret: { env: FOYER_SECRET }
trustedProxies: [127.0.0.1] # the router
session: { mode: cookie, idle: 30d } # the store holds accounts and API tokens
brand:
  name: Operations
  links: [{ label: Documentation, url: /docs/ }]

providers:
  - id: google
    type: google
    enabled: { env: GOOGLE_SIGN_IN }
    issuer: { env: GOOGLE_ISSUER } # the mock; delete this line for Google itself
    clientId: { env: GOOGLE_CLIENT_ID }
    clientSecret: { env: GOOGLE_CLIENT_SECRET }
  - id: dev
    type: dev
    enabled: { env: DEV_SIGN_IN }
    identity: { email: developer@example.com }

allow:
  domains: [example.com, example.org]
  emails: [guest@mail.example.org]

apps:
  - name: ui
    label: Operations
    upstream: { env: UI_UPSTREAM }
    rules:
      - { path: /docs/**, access: public }
      - { path: /static/**, access: public }
      - { path: /favicon.ico, access: public }
      - { path: /healthz, access: public }
      - { path: /readyz, access: public }
  - name: router # not behind Foyer: it asks whether a token is good
    url: { env: ROUTER_URL }
