apiVersion: apps/v1
kind: Deployment
metadata:
  name: talweg-api
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: api}
  template:
    metadata:
      labels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: api}
    spec:
      automountServiceAccountToken: false
      # A Service named talweg would otherwise add TALWEG_* variables of its own.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: api}
      containers:
        - name: talweg
          image: talweg
          args: [serve, --role, api]
          envFrom:
            - configMapRef: {name: talweg}
          env:
            - name: TALWEG_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: talweg-database, key: url}
          ports:
            - {name: https, containerPort: 8080}
            - {name: grpc, containerPort: 50051}
          startupProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: https, scheme: HTTPS}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: https, scheme: HTTPS}
            periodSeconds: 5
          lifecycle:
            # Keeps answering until the Service has stopped sending new connections.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: credentials, mountPath: /etc/talweg, readOnly: true}
      volumes:
        - name: credentials
          projected:
            sources:
              - secret: {name: talweg-access}
              - secret: {name: talweg-tls}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: talweg-api
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: talweg-api}
  minReplicas: 2
  maxReplicas: 4
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: talweg-api
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: api}
---
apiVersion: v1
kind: Service
metadata:
  name: talweg
spec:
  selector: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: api}
  ports:
    - {name: https, port: 443, targetPort: https}
    - {name: grpc, port: 50051, targetPort: grpc}
