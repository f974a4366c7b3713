{{- if .Values.ingress.enabled }}
{{- $hosts := list }}
{{- range prepend (.Values.config.apps | default list) dict }}
{{- $url := .url | default $.Values.config.publicUrl }}
{{- if not (kindIs "string" $url) }}
{{- fail "The ingress takes its hosts from config.publicUrl and each app's url: write them out." }}
{{- end }}
{{- $hosts = append $hosts (urlParse $url).hostname | uniq }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "foyer.metadata" . | nindent 2 }}
  annotations:
    {{- toYaml .Values.ingress.annotations | nindent 4 }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.ingress.tlsSecret }}
  tls:
    - { secretName: {{ quote . }}, hosts: {{ toJson $hosts }} }
  {{- end }}
  rules:
    {{- range $hosts }}
    - host: {{ quote . }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: {{ include "foyer.name" $ }}, port: { name: http } }
    {{- end }}
{{- end }}
