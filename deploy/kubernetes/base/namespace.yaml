apiVersion: v1
kind: Namespace
metadata:
  name: akin
  labels:
    pod-security.kubernetes.io/enforce: restricted
