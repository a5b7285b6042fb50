# One pod at a time: every group keeps an in-sync replica, etcd its quorum, and the Service a coordinator.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: akin-shard
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: shard}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: akin-etcd
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: etcd}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: akin-coordinator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: akin, app.kubernetes.io/component: coordinator}
