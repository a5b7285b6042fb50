#include "cli/retry.h"

#include "cli/terminal.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"

#define PATIENCE (30 * AKIN_SECOND)

enum akin_code akin_client_retry(const struct akin_client *client, struct akin_arena *arena, const char *method,
                                 const void *request, void *response, struct akin_err *err) {
    int64_t give_up = 0;
    for (int64_t pause = 100 * AKIN_MS;; pause = AKIN_MIN(2 * pause, 2 * AKIN_SECOND)) {
        enum akin_code code = akin_client_call(client, arena, method, request, response, err);
        /* Within one process nothing comes back by itself. */
        if (client->embedded || (code != AKIN_UNAVAILABLE && code != AKIN_EXHAUSTED))
            return code;
        if (!give_up) {
            give_up = akin_now() + (client->timeout ? AKIN_MIN(client->timeout, PATIENCE) : PATIENCE);
            akin_note("Trying again: %s", err->message);
        }
        if (akin_now() + pause > give_up)
            return code;
        akin_sleep(pause);
    }
}
