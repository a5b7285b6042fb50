apiVersion: v1
kind: Service
metadata:
  name: akin
  labels:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: coordinator
spec:
  selector:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: coordinator
  ports:
    - {name: grpc, port: 7700, targetPort: grpc}
    - {name: http, port: 7780, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: akin-coordinator
  labels:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: coordinator
spec:
  # No count of replicas: each apply would reset what an autoscaler chose.
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      app.kubernetes.io/name: akin
      app.kubernetes.io/component: coordinator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: akin
        app.kubernetes.io/component: coordinator
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      terminationGracePeriodSeconds: 40
      containers:
        - name: akin
          image: akin
          args:
            - coordinator
            - --listen=0.0.0.0:7700
            - --http=0.0.0.0:7780
            # Serves on after SIGTERM until the Service has stopped sending calls here.
            - --drain-delay=5s
          envFrom:
            - configMapRef: {name: akin}
          ports:
            - {name: grpc, containerPort: 7700}
            - {name: http, containerPort: 7780}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
