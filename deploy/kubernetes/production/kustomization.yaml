# Two groups of two replicas, autoscaled coordinators and three etcd members, with TLS on every hop and tokens.
# It needs four nodes, and the Secrets that ../make-secrets.sh makes.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: akin

resources:
  - ../base
  - autoscaler.yaml
  - disruption-budgets.yaml

patches:
  - path: etcd.yaml
  - path: shard.yaml
  - path: coordinator.yaml
  - target: {kind: StatefulSet, name: akin-shard}
    patch: |
      - {op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests/storage, value: 50Gi}

replicas:
  - name: akin-shard
    count: 4 # AKIN_GROUPS times AKIN_REPLICAS

configMapGenerator:
  - name: akin
    behavior: replace
    literals:
      # Counts only when the cluster is new; `akin reshard` changes it later.
      - AKIN_GROUPS=2
      # Decides each pod's group, so it must not change once the cluster holds data.
      - AKIN_REPLICAS=2
      - AKIN_ETCD=akin-etcd-0.akin-etcd:2379,akin-etcd-1.akin-etcd:2379,akin-etcd-2.akin-etcd:2379
      - AKIN_ETCD_CA=/run/secrets/tls/ca.crt
      - AKIN_ETCD_CERT=/run/secrets/tls/tls.crt
      - AKIN_ETCD_KEY=/run/secrets/tls/tls.key
      - AKIN_TLS_CA=/run/secrets/tls/ca.crt
      - AKIN_TLS_CERT=/run/secrets/tls/tls.crt
      - AKIN_TLS_KEY=/run/secrets/tls/tls.key
      - AKIN_CLUSTER_TOKEN_FILE=/run/secrets/tokens/cluster
      - AKIN_READ_TOKEN_FILE=/run/secrets/tokens/read
      - AKIN_LOG_FORMAT=json
