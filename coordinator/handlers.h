/* AkinService's handlers, whose `self` is the coordinator. proto/akin/v1/akin.proto describes them. */
#pragma once

#include "lib/rpc/service.h"

typedef enum akin_code akin_public_handler(void *self, struct akin_call *call, const void *request, void *response);

/* collections.c */
akin_public_handler akin_on_create_collection, akin_on_list_collections, akin_on_update_collection,
    akin_on_drop_collection;
/* write.c */
akin_public_handler akin_on_upsert, akin_on_delete;
/* read.c */
akin_public_handler akin_on_get, akin_on_export;
/* search.c, batch.c, analyze.c, topics.c */
akin_public_handler akin_on_search, akin_on_batch_search, akin_on_analyze, akin_on_list_topics;
/* status.c, builder.c, reshard.c */
akin_public_handler akin_on_describe_collection, akin_on_status, akin_on_rebuild, akin_on_reshard;
