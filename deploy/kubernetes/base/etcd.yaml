apiVersion: v1
kind: Service
metadata:
  name: akin-etcd
  labels:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: etcd
spec:
  clusterIP: None
  # Members are ready only once they have found each other.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: etcd
  ports:
    - {name: client, port: 2379, targetPort: client}
    - {name: peer, port: 2380, targetPort: peer}
    - {name: http, port: 2381, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: akin-etcd
  labels:
    app.kubernetes.io/name: akin
    app.kubernetes.io/component: etcd
spec:
  serviceName: akin-etcd
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: akin
      app.kubernetes.io/component: etcd
  template:
    metadata:
      labels:
        app.kubernetes.io/name: akin
        app.kubernetes.io/component: etcd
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
      terminationGracePeriodSeconds: 30
      containers:
        - name: etcd
          image: akin-etcd
          command: [etcd]
          args:
            - --name=$(POD_NAME)
            - --listen-client-urls=http://0.0.0.0:2379
            - --advertise-client-urls=http://$(POD_NAME).akin-etcd:2379
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - {name: ETCD_DATA_DIR, value: /var/lib/etcd/data}
            - {name: ETCD_LISTEN_METRICS_URLS, value: "http://0.0.0.0:2381"}
            # Akin needs no history.
            - {name: ETCD_AUTO_COMPACTION_RETENTION, value: 1h}
            - {name: ETCD_LOGGER, value: zap}
          ports:
            - {name: client, containerPort: 2379}
            - {name: peer, containerPort: 2380}
            - {name: http, containerPort: 2381}
          readinessProbe:
            httpGet: {path: /health, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          # Not /health, which fails without a quorum: restarting the survivors would not bring one back.
          livenessProbe:
            tcpSocket: {port: client}
            periodSeconds: 10
            failureThreshold: 6
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /var/lib/etcd}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 4Gi}
