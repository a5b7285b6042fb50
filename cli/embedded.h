/* A coordinator and its shards in one process, over one data folder: what `serve` and `--data` run. */
#pragma once

#include "lib/rpc/service.h"

struct akin_embedded;

struct akin_embedded_opts {
    const char *folder;
    bool create;       /* make the folder if it is missing or empty; otherwise that is an error */
    unsigned shards;   /* for a new folder; 0 is 1 */
    bool serving;      /* load all data before returning, and rebuild on drift in the background */
    bool auto_rebuild; /* whether drift makes a rebuild due */
};

enum akin_code akin_embedded_open(const struct akin_embedded_opts *opts, struct akin_embedded **out,
                                  struct akin_err *err);

/* The public service. Lives until akin_embedded_close. */
const struct akin_service *akin_embedded_service(const struct akin_embedded *embedded);

/* No call may be in flight. Stops any rebuild. Accepts NULL. */
void akin_embedded_close(struct akin_embedded *embedded);
