# Akin's pods may do nothing but look up names and be scraped, and what the policies below add.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: akin
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: akin}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {akin-monitoring: "true"}
      ports: [{port: 7780}, {port: 2381}]
  egress:
    # To any address, since where a cluster's DNS runs differs from one to the next.
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: akin-coordinator
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: coordinator}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: {akin-client: "true"}
      ports: [{port: 7700}, {port: 7780}]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: shard}
      ports: [{port: 7701}]
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: etcd}
      ports: [{port: 2379}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: akin-shard
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: shard}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: coordinator}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: shard}
      ports: [{port: 7701}]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: shard}
      ports: [{port: 7701}]
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: etcd}
      ports: [{port: 2379}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: akin-etcd
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: etcd}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: coordinator}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: shard}
      ports: [{port: 2379}]
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: etcd}
      ports: [{port: 2380}]
  egress:
    - to:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: etcd}
      ports: [{port: 2380}]
