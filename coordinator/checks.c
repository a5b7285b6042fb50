#include "coordinator/checks.h"

#include "lib/record/record.h"

enum akin_code akin_check_limit(const char *field, size_t value, const char *unit, size_t limit, struct akin_err *err) {
    if (value <= limit)
        return AKIN_OK;
    if (!unit)
        return akin_fail(err, AKIN_INVALID, "%s is %zu; the limit is %zu", field, value, limit);
    return akin_fail(err, AKIN_INVALID, "%s has %zu %s; the limit is %zu", field, value, unit, limit);
}

enum akin_code akin_check_reply(size_t bytes, const char *advice, struct akin_err *err) {
    if (bytes <= AKIN_MAX_REPLY_BYTES)
        return AKIN_OK;
    return akin_fail(err, AKIN_EXHAUSTED, "the reply would pass the limit of 4 MiB (%d bytes); %s",
                     AKIN_MAX_REPLY_BYTES, advice);
}

enum akin_code akin_check_ids(const char *field, char *const *ids, size_t count, size_t limit, struct akin_err *err) {
    AKIN_TRY(akin_check_limit(field, count, "items", limit, err));
    for (size_t i = 0; i < count; i++)
        if (akin_id_check(ids[i], err) != AKIN_OK)
            return akin_err_wrap(err, "%s[%zu]", field, i);
    return AKIN_OK;
}
