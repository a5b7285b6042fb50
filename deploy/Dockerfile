# From the repository's root:
#
#   docker build -f deploy/Dockerfile -t akin:1.0.0 .
#   docker build -f deploy/Dockerfile -t akin-etcd:3.4 --target etcd .
#
# Package versions are left to the base, so that a rebuild takes Debian's security updates.
# hadolint global ignore=DL3008
ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /source
COPY deploy/install-deps.sh deploy/
RUN deploy/install-deps.sh build
COPY . .
RUN cmake -B build -G Ninja -DAKIN_TESTS=OFF && ninja -C build akin && strip build/akin

# The etcd that Akin is tested with, for deploy/kubernetes.
FROM ${BASE} AS etcd
RUN apt-get update \
    && apt-get install -y --no-install-recommends etcd-server etcd-client \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /var/cache/apt/*.bin
USER 65532:65532
ENTRYPOINT ["etcd"]

FROM ${BASE}
RUN apt-get update \
    && apt-get install -y --no-install-recommends libgrpc29 libjansson4 liblzma5 libmicrohttpd12 libprotobuf-c1 \
        librocksdb7.8 libstemmer0d libutf8proc2 libxxhash0 libzstd1 zlib1g \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /var/cache/apt/*.bin \
    && install -d -o 65532 -g 65532 /var/lib/akin
COPY --from=build /source/build/akin /usr/local/bin/akin
USER 65532:65532
WORKDIR /var/lib/akin
VOLUME /var/lib/akin
EXPOSE 7700 7780
ENTRYPOINT ["akin"]
# These addresses are not loopback, so the server starts only with TLS and a token, or AKIN_INSECURE=true.
CMD ["serve", "--data", "/var/lib/akin/data", "--listen", "0.0.0.0:7700", "--http", "0.0.0.0:7780"]
