apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: akin-etcd
spec:
  replicas: 3
  template:
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: etcd}
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: etcd}
      containers:
        - name: etcd
          args:
            - --name=$(POD_NAME)
            - --listen-client-urls=https://0.0.0.0:2379
            - --advertise-client-urls=https://$(POD_NAME).akin-etcd:2379
            - --client-cert-auth
            - --trusted-ca-file=/run/secrets/tls/ca.crt
            - --cert-file=/run/secrets/tls/tls.crt
            - --key-file=/run/secrets/tls/tls.key
            - --listen-peer-urls=https://0.0.0.0:2380
            - --initial-advertise-peer-urls=https://$(POD_NAME).akin-etcd:2380
            - --initial-cluster=akin-etcd-0=https://akin-etcd-0.akin-etcd:2380,akin-etcd-1=https://akin-etcd-1.akin-etcd:2380,akin-etcd-2=https://akin-etcd-2.akin-etcd:2380
            - --peer-client-cert-auth
            - --peer-cert-allowed-cn=akin-etcd
            - --peer-trusted-ca-file=/run/secrets/tls/ca.crt
            - --peer-cert-file=/run/secrets/tls/tls.crt
            - --peer-key-file=/run/secrets/tls/tls.key
          resources:
            requests: {cpu: 250m, memory: 1Gi}
          volumeMounts:
            - {name: tls, mountPath: /run/secrets/tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: akin-etcd-tls, defaultMode: 0440}
