/* How commands reach the public service: a server over gRPC, or a data folder opened in this process. */
#pragma once

#include "akin/v1/akin.pb-c.h"
#include "cli/args.h"
#include "lib/rpc/channel.h"

/* --server, --data, --shards, --no-auto-rebuild, --timeout, --token-file and the --tls flags. A command that
 * connects sets `.shared = akin_client_flags`. */
extern const struct akin_flag akin_client_flags[];

struct akin_client {
    struct akin_channel *channel;
    struct akin_embedded *embedded; /* NULL with a server */
    int64_t timeout;                /* for each call, in nanoseconds; 0 for none */
    bool default_server;            /* the user gave neither --server nor --data */
};

enum akin_folder {
    AKIN_EXISTING_FOLDER, /* a missing --data folder is an error */
    AKIN_CREATE_FOLDER,   /* for commands that create data */
};

/* Sets args->client, which the program closes once the command returns. Call it after checking the command's own
 * flags and files, so that a mistake leaves no new folder behind. */
enum akin_code akin_connect(struct akin_args *args, enum akin_folder folder, struct akin_err *err);

/* One call of the public service, such as "Search". `response` is the address of a message pointer, or NULL; the
 * message lives in the arena and may point into the request. Thread-safe. */
enum akin_code akin_client_call(const struct akin_client *client, struct akin_arena *arena, const char *method,
                                const void *request, void *response, struct akin_err *err);

/* DescribeCollection. */
enum akin_code akin_client_describe(const struct akin_client *client, struct akin_arena *arena, const char *collection,
                                    Akin__V1__DescribeCollectionResponse **response, struct akin_err *err);

/* A collection's settings alone, which can be had while shards are down. */
enum akin_code akin_client_settings(const struct akin_client *client, struct akin_arena *arena, const char *collection,
                                    Akin__V1__Collection **out, struct akin_err *err);

/* Under --data, loads the collection's model and index now, so that the first search's time is only the search's. */
void akin_client_warm(const struct akin_client *client, const char *collection);

/* Rebuild, with a progress bar on a terminal. */
enum akin_code akin_client_rebuild(const struct akin_client *client, struct akin_arena *arena,
                                   const Akin__V1__RebuildRequest *request, Akin__V1__RebuildResponse **response,
                                   struct akin_err *err);

/* A writing command's last step. Under --data, runs the rebuild that is due, if any; a server sees to its own. */
enum akin_code akin_client_settle(const struct akin_client *client, const char *collection, struct akin_err *err);

/* Accepts NULL. */
void akin_client_close(struct akin_client *client);
