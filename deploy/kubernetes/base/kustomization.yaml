# Needs three Secrets: talweg-database (url), talweg-access (api-keys), talweg-tls (tls.crt, tls.key).
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - api.yaml
  - worker.yaml
  - network-policy.yaml
configMapGenerator:
  - name: talweg
    literals:
      - TALWEG_API_KEYS=/etc/talweg/api-keys
      - TALWEG_TLS_CERT=/etc/talweg/tls.crt
      - TALWEG_TLS_KEY=/etc/talweg/tls.key
images:
  - name: talweg
    newTag: 0.2.0
