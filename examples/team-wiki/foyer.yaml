publicUrl: { env: PUBLIC_URL }
secret: { file: data/secret }
store: sqlite:data/foyer.db
trustedProxies: [127.0.0.1] # nginx
session: { mode: store, idle: 30d, maxAge: 1y }
brand: { name: Team wiki, links: [{ label: Documents, url: / }] }
skipSignInPage: true # "Sign in" goes straight to Google

providers:
  - id: google
    type: google
    enabled: { env: GOOGLE_SIGN_IN }
    issuer: { env: GOOGLE_ISSUER } # the mock; delete this line for Google itself
    clientId: { env: GOOGLE_CLIENT_ID }
    clientSecret: { file: data/google-client-secret }
  - { id: dev, type: dev, enabled: { env: DEV_SIGN_IN } }

allow:
  emails: &collaborators [owner@example.com, writer@example.org]

roles:
  collaborator:
    emails: *collaborators
    permissions: [topic:read, topic:create, topic:message, proposal:read, proposal:create, proposal:approve]

apps:
  - name: wiki
    csrf: token
    rules:
      - { path: /, methods: [GET], access: public }
      - { path: /documents/**, methods: [GET], access: public }
      - { path: /api/documents/**, methods: [GET], access: public }
      - { path: /api/topics/**, methods: [GET], permissions: [topic:read] }
      - { path: /api/topics, methods: [POST], permissions: [topic:create] }
      - { path: /api/topics/*/messages, methods: [POST], permissions: [topic:message] }
      - { path: /api/proposals/**, methods: [GET], permissions: [proposal:read] }
      - { path: /api/proposals, methods: [POST], permissions: [proposal:create] }
      - { path: /api/proposals/*/approval, methods: [POST], permissions: [proposal:approve] }
      - { path: /**, access: deny } # a new route stays shut until it has a rule
