/* BatchSearch: independent searches, side by side, within the size of one reply. */
#include <stdatomic.h>

#include "akin/v1/akin.pb-c.h"
#include "coordinator/checks.h"
#include "coordinator/handlers.h"
#include "lib/base/limits.h"
#include "lib/base/parallel.h"
#include "lib/pb/message.h"

#define NO_ROOM "the reply had reached its limit of 4 MiB; send this search again"

struct batch {
    void *coordinator;
    const struct akin_call *call;
    const Akin__V1__BatchSearchRequest *request;
    Akin__V1__SearchResult **results;
    struct akin_arena *arenas; /* one for each worker */
    atomic_size_t bytes;
};

static void set_error(Akin__V1__SearchResult *result, enum akin_code code, const char *message,
                      struct akin_arena *arena) {
    result->outcome_case = AKIN__V1__SEARCH_RESULT__OUTCOME_ERROR;
    result->error = AKIN_PB(arena, error);
    result->error->code = (int32_t)code;
    result->error->message = akin_arena_strdup(arena, message);
}

static void run_one(struct batch *batch, size_t index, struct akin_arena *arena) {
    Akin__V1__SearchResult *result = batch->results[index];
    if (index && batch->bytes > AKIN_MAX_REPLY_BYTES) {
        set_error(result, AKIN_EXHAUSTED, NO_ROOM, arena);
        return;
    }
    struct akin_arena scratch = {0};
    struct akin_err err;
    struct akin_call call = *batch->call;
    call.arena = &scratch;
    call.err = &err;
    Akin__V1__SearchRequest request = *batch->request->searches[index];
    Akin__V1__SearchResponse response = AKIN__V1__SEARCH_RESPONSE__INIT;
    if (!*request.collection)
        request.collection = batch->request->collection;
    if (akin_call_check(&call) == AKIN_OK &&
        akin_on_search(batch->coordinator, &call, &request, &response) == AKIN_OK) {
        result->outcome_case = AKIN__V1__SEARCH_RESULT__OUTCOME_RESPONSE;
        result->response = akin_pb_clone(arena, &response);
    } else {
        set_error(result, err.code, err.message, arena);
    }
    batch->bytes += protobuf_c_message_get_packed_size(&result->base);
    akin_arena_free(&scratch);
}

static void run_range(void *context, size_t begin, size_t end, unsigned worker) {
    struct batch *batch = context;
    for (size_t i = begin; i < end; i++)
        run_one(batch, i, &batch->arenas[worker]);
}

/* Keeps room for each later result to say that it did not fit. */
static void cut_to_fit(Akin__V1__SearchResult **results, size_t count, struct akin_arena *arena) {
    const size_t framing = 16, refusal = sizeof NO_ROOM + framing;
    size_t bytes = count * refusal;
    for (size_t i = 0; i < count; i++) {
        size_t with_it = bytes - refusal + framing + protobuf_c_message_get_packed_size(&results[i]->base);
        if (with_it <= AKIN_MAX_REPLY_BYTES || count == 1)
            bytes = with_it;
        else
            set_error(results[i], AKIN_EXHAUSTED, NO_ROOM, arena);
    }
}

enum akin_code akin_on_batch_search(void *self, struct akin_call *call, const void *in, void *out) {
    const Akin__V1__BatchSearchRequest *request = in;
    Akin__V1__BatchSearchResponse *response = out;
    size_t count = request->n_searches;
    AKIN_TRY(akin_check_limit("searches", count, "items", AKIN_MAX_BATCH_SEARCHES, call->err));
    response->n_results = count;
    response->results = AKIN_PB_LIST(call->arena, search_result, count);
    struct batch batch = {
        self, call, request, response->results, AKIN_NEW(call->arena, struct akin_arena, akin_cores()), 0};
    akin_parallel(count, 1, run_range, &batch);
    for (unsigned i = 0; i < akin_cores(); i++)
        akin_arena_adopt(call->arena, &batch.arenas[i]);
    cut_to_fit(response->results, count, call->arena);
    return akin_call_check(call);
}
