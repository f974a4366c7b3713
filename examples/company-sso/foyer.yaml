publicUrl: { env: PUBLIC_URL } # a host of its own, with no edge gate, since customers sign in there too
listen: { env: PORT }
secret: { file: data/secret }
trustedProxies: [127.0.0.1] # the tunnel from Cloudflare
brand: { name: Example Company }
audit: { retention: 2y }
# smtp: { url: { env: SMTP_URL }, from: login@example.com }

providers:
  - id: google
    type: google
    issuer: { env: GOOGLE_ISSUER } # the mock; delete this line for Google itself
    clientId: { env: GOOGLE_CLIENT_ID }
    clientSecret: { env: GOOGLE_CLIENT_SECRET }

allow: { invited: true } # only accounts that an operator created
passkeys: true
firstFactor: invitation # a stolen Google session cannot enrol a factor

roles:
  superadmin: { groups: [superadmin], permissions: [report:read, key:rotate] }
  ops: { groups: [ops], permissions: [report:read, key:rotate] }
  developer: { groups: [developer] }
  auditor: { groups: [auditor], permissions: [report:read] }
  # With Google, a domain counts only where the token's hd claim agrees.
  workspace: { domains: [example.com], permissions: [workspace:member] }

apps:
  - name: console
    url: { env: CONSOLE_URL }
    upstream: { env: CONSOLE_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: CONSOLE_AUD } }
    signIn: [passkey, google] # take google out to switch the fallback off
    rules:
      - { path: /api/reports/**, methods: [GET], permissions: [report:read] }
      - { path: /keys/**, permissions: [key:rotate], stepUp: 5m }
      - { path: /**, roles: [superadmin, ops, auditor] }

  - name: helpdesk
    url: { env: HELPDESK_URL }
    upstream: { env: HELPDESK_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: HELPDESK_AUD } }
    mfa: true
    rules: [{ path: /**, roles: [superadmin, ops] }]

  - name: vault
    url: { env: VAULT_URL }
    upstream: { env: VAULT_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: VAULT_AUD } }
    mfa: true
    rules: [{ path: /**, roles: [superadmin] }]

  - name: docs
    url: { env: DOCS_URL }
    upstream: { env: DOCS_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: DOCS_AUD } }
    mfa: true
    rules: [{ path: /**, roles: [superadmin, ops, developer, auditor] }]

  - name: admin
    url: { env: ADMIN_URL }
    upstream: { env: ADMIN_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: ADMIN_AUD } }
    signIn: [google]
    rules: [{ path: /**, roles: [superadmin, developer], permissions: [workspace:member] }]

  - name: shop
    url: { env: SHOP_URL }
    upstream: { env: SHOP_UPSTREAM }
    signIn: [passkey]
