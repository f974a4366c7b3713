publicUrl: { env: PUBLIC_URL } # a host of its own, with no edge gate, since customers sign in there too
listen: { env: PORT }
secret: { file: data/secret }
trustedProxies: [127.0.0.1] # the tunnel from Cloudflare
brand: { name: Example Company }
audit: { retention: 2y }
smtp: { url: { env: SMTP_URL }, from: login@example.com }

providers:
  - id: google
    type: google
    issuer: { env: GOOGLE_ISSUER } # the mock; delete this line for Google itself
    clientId: { env: GOOGLE_CLIENT_ID }
    clientSecret: { env: GOOGLE_CLIENT_SECRET }
    hostedDomains: [example.com] # every Google sign-in must carry this hd claim
    directory:
      credentials: { file: data/service-account.json }
      admin: superadmin@example.com
      apiUrl: { env: DIRECTORY_URL } # the stand-in; delete this line for Google itself
      passkeys: true # the groups count after a sign-in by passkey too

allow: { invited: true } # only accounts that an operator created; they may sign in with passkeys
firstFactor: invitation # a stolen Google session cannot enrol a factor

roles:
  superadmin: { groups: [superadmin@groups.example.com], permissions: [report:read, key:rotate] }
  ops: { groups: [ops@groups.example.com], permissions: [report:read, key:rotate] }
  developer: { groups: [developer@groups.example.com], permissions: [report:read] }
  auditor: { groups: [auditor@groups.example.com] }
  reporting: { permissions: [report:read] } # for the tokens of services

apps:
  - name: console
    url: { env: CONSOLE_URL }
    upstream: { env: CONSOLE_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: CONSOLE_AUD } }
    allow: { roles: [ops, superadmin, developer, reporting] }
    signIn: [passkey, google] # take google out to switch the fallback off
    rules:
      - { path: /api/reports/**, methods: [GET], permissions: [report:read] }
      - { path: /keys/**, permissions: [key:rotate], stepUp: 5m }
      - { path: /**, roles: [ops, superadmin, developer] }

  - name: helpdesk
    url: { env: HELPDESK_URL }
    upstream: { env: HELPDESK_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: HELPDESK_AUD } }
    allow: { roles: [ops, superadmin] }
    mfa: true
    oidc:
      clientSecret: { file: data/helpdesk-secret }
      redirectUris: [{ env: HELPDESK_CALLBACK }]
      backchannelLogoutUri: { env: HELPDESK_LOGOUT } # at the upstream, since Access would stop the call

  - name: vault
    url: { env: VAULT_URL }
    upstream: { env: VAULT_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: VAULT_AUD } }
    allow: { roles: [ops, superadmin] }
    mfa: true
    oidc:
      clientSecret: { file: data/vault-secret }
      redirectUris: [{ env: VAULT_CALLBACK }]
      backchannelLogoutUri: { env: VAULT_LOGOUT }

  - name: docs
    url: { env: DOCS_URL }
    files: { env: DOCS_FOLDER }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: DOCS_AUD } }
    allow: { roles: [ops, superadmin, developer, auditor] }
    mfa: true

  - name: admin
    url: { env: ADMIN_URL }
    upstream: { env: ADMIN_UPSTREAM }
    edge: { type: cloudflare, issuer: { env: ACCESS_ISSUER }, audience: { env: ADMIN_AUD } }
    allow: { roles: [ops, superadmin] }
    signIn: [google]

  - name: shop
    url: { env: SHOP_URL }
    upstream: { env: SHOP_UPSTREAM }
    signIn: [passkey]
