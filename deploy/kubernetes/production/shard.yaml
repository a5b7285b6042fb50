apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: akin-shard
spec:
  template:
    spec:
      # No label tells a pod's group, so no two shards share a node: that keeps a group's replicas apart.
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: shard}
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: shard}
      containers:
        - name: akin
          env:
            - {name: AKIN_TLS_CLIENT_CA, value: /run/secrets/tls/ca.crt}
          startupProbe: {httpGet: {scheme: HTTPS}}
          readinessProbe: {httpGet: {scheme: HTTPS}}
          livenessProbe: {httpGet: {scheme: HTTPS}}
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {memory: 8Gi}
          volumeMounts:
            - {name: tls, mountPath: /run/secrets/tls, readOnly: true}
            - {name: tokens, mountPath: /run/secrets/tokens, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: akin-shard-tls, defaultMode: 0440}
        - name: tokens
          secret:
            secretName: akin-tokens
            defaultMode: 0440
            items: [{key: cluster, path: cluster}, {key: read, path: read}]
