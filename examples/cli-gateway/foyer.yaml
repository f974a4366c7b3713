publicUrl: { env: PUBLIC_URL }
listen: { env: PORT }
secret: { file: data/secret }
brand: { name: API gateway }

providers:
  - id: google
    type: google
    issuer: { env: GOOGLE_ISSUER } # the mock; delete this line for Google itself
    clientId: { env: GOOGLE_CLIENT_ID }
    clientSecret: { env: GOOGLE_CLIENT_SECRET }

allow:
  domains: { env: ALLOWED_DOMAIN }

apps:
  - name: api
    upstream: { env: API_UPSTREAM }
