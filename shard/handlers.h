/* ShardService's handlers, whose `self` is the shard. proto/akin/v1/shard.proto describes them. */
#pragma once

#include "lib/rpc/service.h"

/* A reply that can be continued by another call stops growing here. */
enum { AKIN_SHARD_PAGE_BYTES = 4 << 20 };

typedef enum akin_code akin_shard_handler(void *self, struct akin_call *call, const void *request, void *response);

akin_shard_handler akin_shard_on_write;
akin_shard_handler akin_shard_on_stats, akin_shard_on_read, akin_shard_on_scan, akin_shard_on_get_model;
akin_shard_handler akin_shard_on_docs, akin_shard_on_search, akin_shard_on_topic_sizes;
akin_shard_handler akin_shard_on_count, akin_shard_on_sample, akin_shard_on_index;
