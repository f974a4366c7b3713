# foyer.yaml for the chart in deploy/helm/foyer. Until Google is switched on, the docs are up and nobody can sign in.
config:
  publicUrl: https://ops.example.com
  trustedProxies: [10.244.0.0/16] # the pod network, of which networkPolicy admits the ingress controller and the router
  session: { mode: cookie, idle: 30d }
  brand:
    name: Operations
    links: [{ label: Documentation, url: /docs/ }]
  providers:
    - id: google
      type: google
      enabled: false
      clientId: { env: GOOGLE_CLIENT_ID }
      clientSecret: { env: GOOGLE_CLIENT_SECRET }
  allow:
    domains: [example.com, example.org]
    emails: [guest@mail.example.org]
  apps:
    - name: ui
      label: Operations
      upstream: http://operator-ui:8080
      rules:
        - { path: /docs/**, access: public }
        - { path: /static/**, access: public }
        - { path: /favicon.ico, access: public }
        - { path: /healthz, access: public }
        - { path: /readyz, access: public }
    - name: router
      url: https://router.example.com

networkPolicy:
  enabled: true
  from:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ingress-nginx } }
    - podSelector: { matchLabels: { app.kubernetes.io/name: router } }
  apps:
    - { app.kubernetes.io/name: operator-ui }
