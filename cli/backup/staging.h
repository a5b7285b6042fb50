/* A restore fills a collection under a temporary name, which takes the real name only once it is whole. */
#pragma once

#include "cli/client.h"

/* Whether the collection is one that a restore is filling, or was when it was interrupted. */
bool akin_staging_is_temporary(const char *collection);

/* Drops what earlier attempts at settings->name left, and creates an empty collection with these settings under a
 * new temporary name. That name is set even on failure, so that the caller can discard it. */
enum akin_code akin_staging_create(const struct akin_client *client, struct akin_arena *arena,
                                   const Akin__V1__Collection *settings, char **temporary, struct akin_err *err);

/* Renames the temporary collection. With `replace`, any collection of that name is set aside first: it is dropped
 * on success and put back on failure. */
enum akin_code akin_staging_publish(const struct akin_client *client, char *temporary, char *name, bool replace,
                                    struct akin_err *err);

/* Drops the temporary collection, or tells the user that it is left. */
void akin_staging_discard(const struct akin_client *client, const char *temporary);
