#!/usr/bin/env bash
# Makes a certificate authority, certificates and tokens for the production overlay, in a new folder that
# `kubectl apply -k FOLDER` turns into Secrets. Each NAME is a further host name by which clients call Akin.
#
#   deploy/kubernetes/make-secrets.sh FOLDER [NAMESPACE [NAME...]]
set -euo pipefail
if (($# == 0)) || [[ $1 == -* ]]; then
    echo "usage: $0 FOLDER [NAMESPACE [NAME...]]" >&2
    exit 2
fi
folder=$1
namespace=${2:-akin}
names=("${@:3}")

umask 077
mkdir -- "$folder" # fails if it exists: a cluster may depend on what is in there
cd -- "$folder"

# new_certificate FILE_STEM DAYS OPENSSL_FLAG...
new_certificate() {
    openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$1.key"
    openssl req -x509 -config /dev/null -key "$1.key" -subj "/CN=akin-$1" -days "$2" -out "$1.crt" "${@:3}"
}

# issue COMPONENT HOST_NAME...: each process is both a server and a client, with one certificate.
issue() {
    local hosts
    hosts=$(printf 'DNS:%s,' "${@:2}")
    new_certificate "$1" 730 -CA ca.crt -CAkey ca.key -addext basicConstraints=critical,CA:FALSE \
        -addext keyUsage=critical,digitalSignature -addext extendedKeyUsage=serverAuth,clientAuth \
        -addext "subjectAltName=${hosts}IP:127.0.0.1"
    cat >>kustomization.yaml <<YAML
  - name: akin-$1-tls
    type: kubernetes.io/tls
    files: [ca.crt, tls.crt=$1.crt, tls.key=$1.key]
YAML
}

for token in read write cluster; do
    openssl rand -hex 32 >"$token.token"
done
cat >kustomization.yaml <<YAML
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: $namespace
generatorOptions:
  disableNameSuffixHash: true
secretGenerator:
  - name: akin-tokens
    files: [read=read.token, write=write.token, cluster=cluster.token]
YAML

new_certificate ca 3650 -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign
issue coordinator akin "akin.$namespace"{,.svc,.svc.cluster.local} localhost "${names[@]}"
issue shard "*.akin-shard.$namespace.svc"
issue etcd akin-etcd-{0,1,2}.akin-etcd

echo "Made $folder. It holds private keys: keep it out of version control." >&2
