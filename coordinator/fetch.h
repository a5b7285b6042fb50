/* Reads records or their analyzed docs by id, from whichever shards hold them, in bounded memory. */
#pragma once

#include "coordinator/state.h"
#include "lib/vector/doc.h"

/* Called once for each id that exists, in no particular order. What it gets, and what it puts in `scratch`, is
 * only valid during the call. */
typedef enum akin_code (*akin_record_fn)(void *context, size_t position, const Akin__V1__Record *record,
                                         struct akin_arena *scratch);
typedef enum akin_code (*akin_doc_fn)(void *context, size_t position, const struct akin_doc *doc);

enum akin_code akin_fetch_records(const struct akin_task *task, char *const *ids, size_t count, akin_record_fn take,
                                  void *context);
enum akin_code akin_fetch_docs(const struct akin_task *task, char *const *ids, size_t count, akin_doc_fn take,
                               void *context);
