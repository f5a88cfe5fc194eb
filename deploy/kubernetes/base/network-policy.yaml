# In: REST and gRPC to the API, and metrics from the monitoring namespace. Out: DNS and PostgreSQL.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: talweg
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: talweg}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: https}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
        - {port: 5432}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: talweg-api
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: api}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - {port: https}
        - {port: grpc}
