apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "foyer.metadata" . | nindent 2 }}
data:
  foyer.yaml: |
    {{- include "foyer.config" . | nindent 4 }}
  {{- range $name, $content := .Values.files }}
  {{ $name | quote }}: {{ $content | toJson }}
  {{- end }}
