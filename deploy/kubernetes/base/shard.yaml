apiVersion: v1
kind: Service
metadata:
  name: akin-shard
  labels:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: shard
spec:
  clusterIP: None
  # A replica becomes ready by catching up with its primary, so they must find each other before that.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: shard
  ports:
    - {name: grpc, port: 7701, targetPort: grpc}
    - {name: http, port: 7780, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: akin-shard
  labels:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: shard
spec:
  serviceName: akin-shard
  replicas: 2
  # Started in order, a stale replica could wait for ever on the in-sync one after it.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: akin
      app.kubernetes.io/component: shard
  template:
    metadata:
      labels:
        app.kubernetes.io/name: akin
        app.kubernetes.io/component: shard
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
      terminationGracePeriodSeconds: 60
      containers:
        - name: akin
          image: akin
          args:
            - shard
            # Below the volume's root, which may hold lost+found.
            - --data=/var/lib/akin/data
            - --listen=0.0.0.0:7701
            - --http=0.0.0.0:7780
            # The group is the pod's ordinal divided by AKIN_REPLICAS.
            - --pod-name=$(POD_NAME)
            - --advertise=$(POD_NAME).akin-shard.$(POD_NAMESPACE).svc:7701
          envFrom:
            - configMapRef: {name: akin}
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
          ports:
            - {name: grpc, containerPort: 7701}
            - {name: http, containerPort: 7780}
          # Opening a large store after a crash can take minutes.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 450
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
          volumeMounts:
            - {name: data, mountPath: /var/lib/akin}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
