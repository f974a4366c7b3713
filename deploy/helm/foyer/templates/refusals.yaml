{{- /* Makes nothing. It stops a release that would lose data, leak a secret or never start. */ -}}
{{- $config := .Values.config -}}
{{- $replicas := int .Values.replicaCount -}}

{{- if and (eq .Values.store "sqlite") (gt $replicas 1) -}}
{{- fail "More than one replica cannot share SQLite: set store: postgres, or replicaCount: 1." -}}
{{- end -}}

{{- if and (eq .Values.store "none") (gt (mul $replicas .Values.workers) 1) (not $config.redis) -}}
{{- fail "With store: none, more than one process needs config.redis, or a ticket or a code could be used once in each." -}}
{{- end -}}

{{- if not $config.publicUrl -}}
{{- fail "config.publicUrl is required: the URL that people open, such as https://tools.example.com." -}}
{{- end -}}

{{- range $key, $instead := dict "listen" "service.port" "store" "store" "metrics" "metrics" -}}
{{- if hasKey $config $key -}}
{{- fail (printf "config.%s is set by the chart: use the value %s." $key $instead) -}}
{{- end -}}
{{- end -}}

{{- if hasKey .Values.files "foyer.yaml" -}}
{{- fail "files cannot hold foyer.yaml: put its keys under config." -}}
{{- end -}}

{{- $json := toJson $config -}}
{{- range $key := list "secret" "clientSecret" "credentials" "key" "hash" -}}
{{- if regexMatch (printf `"%s":(\[(\{[^}]*\},)*)?("[^"]|\d)` $key) $json -}}
{{- fail (printf "config holds a %s in the clear, and goes into a ConfigMap: write { env: NAME } and add NAME to secrets." $key) -}}
{{- end -}}
{{- end -}}
{{- if regexMatch `://[^"/]*:[^"/]*@` $json -}}
{{- fail "config holds a URL with a password, and goes into a ConfigMap: write { env: NAME } and add NAME to secrets." -}}
{{- end -}}

{{- /* Helm reads values as YAML 1.1, and keeps numbers as floats. Neither change can be undone here. */ -}}
{{- $withoutText := regexReplaceAll `"(?:[^"\\]|\\.)*"` $json `""` -}}
{{- if regexMatch `\d{16}|\de\+` $withoutText -}}
{{- fail "config holds a number of more than 15 digits, which Helm rounds: put it in quotes." -}}
{{- end -}}
{{- if regexMatch `[{,]"(true|false)":` $json -}}
{{- fail "config has a key such as on, off, yes, no, y or n, which Helm reads as true or false: put it in quotes." -}}
{{- end -}}

{{- if not (or .Values.existingSecrets .Values.extraEnv) -}}
{{- $needed := ternary (list "FOYER_DATABASE_URL") list (eq .Values.store "postgres") -}}
{{- if contains `{"env":"FOYER_SECRET"}` $json }}{{ $needed = append $needed "FOYER_SECRET" }}{{ end -}}
{{- range $name := $needed -}}
{{- if not (get $.Values.secrets $name) -}}
{{- fail (printf "secrets.%s is required, unless one of existingSecrets has it." $name) -}}
{{- end -}}
{{- end -}}
{{- end -}}
