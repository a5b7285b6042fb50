# A cluster to try things on: two shard groups without replicas, one coordinator and one etcd. It has neither TLS nor
# tokens, so the network policies are all that guards it. ../production builds on it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: akin

resources:
  - namespace.yaml
  - etcd.yaml
  - shard.yaml
  - coordinator.yaml
  - network-policies.yaml

images:
  - name: akin
    newTag: 1.0.0
  - name: akin-etcd
    newTag: "3.4"

# Shards and coordinators read each AKIN_NAME as the flag --name.
configMapGenerator:
  - name: akin
    literals:
      # The StatefulSet akin-shard needs groups times replicas pods.
      - AKIN_GROUPS=2
      - AKIN_REPLICAS=1
      - AKIN_ETCD=akin-etcd-0.akin-etcd:2379
      - AKIN_INSECURE=true
      - AKIN_LOG_FORMAT=json
