{{- if .Values.secrets }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "foyer.metadata" . | nindent 2 }}
type: Opaque
data:
  {{- range $name, $value := .Values.secrets }}
  {{ $name | quote }}: {{ $value | b64enc | quote }}
  {{- end }}
{{- end }}
