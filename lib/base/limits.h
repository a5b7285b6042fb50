/* The limits of the public API. Raising one is compatible; lowering one is not. */
#pragma once

enum {
    AKIN_MAX_FIELDS = 64,
    AKIN_MAX_NAME_BYTES = 128, /* of a collection or a field */
    AKIN_MAX_ID_BYTES = 512,
    AKIN_MAX_RECORD_BYTES = 1 << 20,
    AKIN_MAX_REQUEST_BYTES = 16 << 20,
    AKIN_MAX_REPLY_BYTES = (4 << 20) - 1024, /* gRPC clients refuse more than 4 MiB unless told otherwise */
    AKIN_MAX_INNER_BYTES = 64 << 20,         /* between Akin's own processes, so that hop never fails first */
    AKIN_MAX_BATCH_RECORDS = 10000,
    AKIN_MAX_K = 1000,
    AKIN_MAX_EXAMPLES = 100,
    AKIN_MAX_BATCH_SEARCHES = 1000,
    AKIN_MAX_QUERY_BYTES = 1 << 20,
    AKIN_MAX_FILTER_BYTES = 64 << 10,
    AKIN_MAX_FILTER_DEPTH = 32,
    AKIN_MAX_CLUSTERS = 65535,
    AKIN_MAX_CATALOG_BYTES = 1 << 20, /* etcd refuses values over 1.5 MiB */
    AKIN_MAX_REPLICAS = 16,
    AKIN_SLOTS = 1024,
    AKIN_CLUSTERINGS = 3,
};
