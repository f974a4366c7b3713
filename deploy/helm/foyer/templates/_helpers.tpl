{{- define "foyer.name" -}}
{{- ternary .Release.Name (printf "%s-foyer" .Release.Name) (contains "foyer" .Release.Name) | trunc 63 | trimSuffix "-" -}}
{{- end }}

{{- define "foyer.selector" -}}
app.kubernetes.io/name: foyer
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "foyer.metadata" -}}
name: {{ include "foyer.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "foyer.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ .Release.Service }}
  helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end }}

{{/* foyer.yaml: the operator's keys, and those that must agree with the pod. */}}
{{- define "foyer.config" -}}
{{- $stores := dict "sqlite" "sqlite:/foyer/data/foyer.db" "postgres" (dict "env" "FOYER_DATABASE_URL") "none" "none" -}}
{{- $own := dict "listen" "0.0.0.0:4180" "store" (get $stores .Values.store) -}}
{{- if .Values.metrics.enabled -}}
{{- $_ := set $own "metrics" (dict "listen" (printf "0.0.0.0:%d" (int .Values.metrics.port))) -}}
{{- end -}}
{{- merge $own .Values.config | toYaml -}}
{{- end }}
