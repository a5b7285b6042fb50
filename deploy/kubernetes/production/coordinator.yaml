apiVersion: apps/v1
kind: Deployment
metadata:
  name: akin-coordinator
spec:
  template:
    spec:
      # Only preferred, so that the autoscaler is not held to the number of nodes.
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: coordinator}
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: coordinator}
      containers:
        - name: akin
          env:
            - {name: AKIN_WRITE_TOKEN_FILE, value: /run/secrets/tokens/write}
            # For client commands under kubectl exec.
            - {name: AKIN_TOKEN_FILE, value: /run/secrets/tokens/write}
          readinessProbe: {httpGet: {scheme: HTTPS}}
          livenessProbe: {httpGet: {scheme: HTTPS}}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
          volumeMounts:
            - {name: tls, mountPath: /run/secrets/tls, readOnly: true}
            - {name: tokens, mountPath: /run/secrets/tokens, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: akin-coordinator-tls, defaultMode: 0440}
        - name: tokens
          secret: {secretName: akin-tokens, defaultMode: 0440}
