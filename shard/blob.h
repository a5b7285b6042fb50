/* Models and packed bases in the store, as runs of pieces. A blob that no header names is garbage. */
#pragma once

#include "lib/index/segment.h"
#include "shard/layout.h"

enum akin_code akin_blob_write(struct akin_store *store, struct akin_bytes bytes, struct akin_blob *blob,
                               struct akin_err *err);
enum akin_code akin_blob_write_segment(struct akin_store *store, const struct akin_segment *segment,
                                       struct akin_blob *blob, struct akin_err *err);

/* Reads `len` bytes from `offset` on. */
enum akin_code akin_blob_read(struct akin_store *store, struct akin_blob blob, uint64_t offset, void *bytes, size_t len,
                              struct akin_err *err);
enum akin_code akin_blob_read_segment(struct akin_store *store, struct akin_blob blob, struct akin_model *model,
                                      struct akin_segment **out, struct akin_err *err);
