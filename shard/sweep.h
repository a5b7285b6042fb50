/* Gives back the disk space of dropped collections, retired generations and replaced bases. */
#pragma once

#include "shard/state.h"

/* Works from the catalog and the store alone, so whatever a crash left behind goes the next time. Sets *complete
 * to false if a running build kept it from judging the blobs. Not while a base is being repacked. */
enum akin_code akin_sweep(struct akin_shard *shard, bool *complete, struct akin_err *err);
