# Talweg with a single PostGIS pod, for trials. Run make-secrets first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - postgis.yaml
secretGenerator:
  - name: talweg-database
    files: [secrets/password, secrets/url]
  - name: talweg-access
    files: [secrets/api-keys]
  - name: talweg-tls
    type: kubernetes.io/tls
    files: [secrets/tls.crt, secrets/tls.key]
