/* The catalog and the shard groups, kept in etcd. With both, a coordinator has no state of its own. */
#pragma once

#include "coordinator/catalog_store.h"
#include "coordinator/groups.h"
#include "lib/etcd/etcd.h"

struct akin_cluster_opts {
    struct akin_etcd *etcd;          /* borrowed */
    int64_t lease;                   /* the cluster's, in nanoseconds; paces the polling and the retries */
    struct akin_channel_opts shards; /* the strings are borrowed */
    uint32_t groups, replicas;       /* as in akin_groups */
};

struct akin_catalog_store *akin_catalog_store_etcd(const struct akin_cluster_opts *opts);

/* Reads the groups once before it returns, if etcd answers. While etcd is away, the last listing stays. */
enum akin_code akin_groups_etcd(const struct akin_cluster_opts *opts, struct akin_groups **out, struct akin_err *err);
