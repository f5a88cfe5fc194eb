apiVersion: apps/v1
kind: Deployment
metadata:
  name: talweg-worker
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: worker}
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
            matchLabels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: worker}
      containers:
        - name: talweg
          image: talweg
          args: [serve, --role, worker, --workers, "2"]
          envFrom:
            - configMapRef: {name: talweg}
          env:
            - name: TALWEG_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: talweg-database, key: url}
          ports:
            - {name: https, containerPort: 8080}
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
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 4Gi}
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
  name: talweg-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: talweg-worker}
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: talweg-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: talweg, app.kubernetes.io/component: worker}
