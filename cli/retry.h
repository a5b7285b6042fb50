/* For long transfers, which should outlast a failover or a moment of overload. */
#pragma once

#include "cli/client.h"

/* akin_client_call, repeated for up to half a minute while a server or shard is away or sheds load. Only for
 * calls that are harmless to repeat, and not for a command's first, which should fail at once on a wrong address. */
enum akin_code akin_client_retry(const struct akin_client *client, struct akin_arena *arena, const char *method,
                                 const void *request, void *response, struct akin_err *err);
