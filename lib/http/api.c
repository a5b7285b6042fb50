/* The public service as JSON: which route is which method, and how a request is put together from its body, its
 * query parameters and its path. */
#include <string.h>

#include "akin/v1/akin.pb-c.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/http/exchange.h"
#include "lib/pb/json.h"

struct route {
    const char *verb;
    const char *pattern; /* C is a collection's name; I is a record's id, to the end of the path */
    const char *method;
};

static const struct route routes[] = {
    {"POST", "/v1/collections/C/search", "Search"},
    {"POST", "/v1/collections/C/batch-search", "BatchSearch"},
    {"GET", "/v1/collections", "ListCollections"},
    {"POST", "/v1/collections", "CreateCollection"},
    {"GET", "/v1/collections/C", "DescribeCollection"},
    {"PATCH", "/v1/collections/C", "UpdateCollection"},
    {"DELETE", "/v1/collections/C", "DropCollection"},
    {"GET", "/v1/collections/C/records", "Export"},
    {"POST", "/v1/collections/C/records", "Upsert"},
    {"POST", "/v1/collections/C/records:get", "Get"},
    {"POST", "/v1/collections/C/records:delete", "Delete"},
    {"GET", "/v1/collections/C/records/I", "Get"},
    {"DELETE", "/v1/collections/C/records/I", "Delete"},
    {"POST", "/v1/collections/C/rebuild", "Rebuild"},
    {"POST", "/v1/collections/C/analyze", "Analyze"},
    {"GET", "/v1/collections/C/topics", "ListTopics"},
    {"POST", "/v1/analyze", "Analyze"},
    {"GET", "/v1/status", "Status"},
    {"POST", "/v1/reshard", "Reshard"},
};

static bool match(const char *pattern, const char *path, struct akin_bytes *collection, struct akin_bytes *id) {
    *collection = *id = (struct akin_bytes){0};
    for (; *pattern; pattern++) {
        if (*pattern == 'C' || *pattern == 'I') {
            struct akin_bytes part = {path, strcspn(path, *pattern == 'C' ? "/" : "")};
            if (part.len == 0)
                return false;
            *(*pattern == 'C' ? collection : id) = part;
            path += part.len;
        } else if (*pattern == ':' && strncasecmp(path, "%3A", 3) == 0) {
            path += 3;
        } else if (*pattern != *path++) {
            return false;
        }
    }
    return *path == '\0';
}

static struct akin_bytes unescape(struct akin_arena *arena, struct akin_bytes encoded) {
    char *text = akin_arena_copy(arena, encoded.data, encoded.len);
    return (struct akin_bytes){text, MHD_http_unescape(text)};
}

struct filling {
    struct akin_exchange *exchange;
    void *request;
    enum akin_code code;
};

static enum MHD_Result set_parameter(void *context, enum MHD_ValueKind kind, const char *name, const char *value) {
    struct filling *filling = context;
    struct akin_arena *arena = &filling->exchange->arena;
    (void)kind;
    if (*name)
        filling->code = akin_pb_set(arena, filling->request, unescape(arena, akin_bytes_of(name)).data,
                                    unescape(arena, akin_bytes_of(value ? value : "true")), &filling->exchange->err);
    return filling->code == AKIN_OK ? MHD_YES : MHD_NO;
}

static enum akin_code set_collection(struct akin_exchange *exchange, ProtobufCMessage *request) {
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field_by_name(request->descriptor, "collection");
    const char *stated = *(char **)((char *)request + field->offset);
    struct akin_bytes name = unescape(&exchange->arena, exchange->collection);
    if (*stated && strcmp(stated, name.data) != 0)
        return akin_fail(&exchange->err, AKIN_INVALID,
                         "the path names the collection \"%.200s\", but the request \"%.200s\"", name.data, stated);
    return akin_pb_set(&exchange->arena, request, "collection", name, &exchange->err);
}

static enum akin_code read_request(struct akin_exchange *exchange, void **request) {
    struct akin_arena *arena = &exchange->arena;
    if (exchange->id.len &&
        (exchange->body.len || MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, NULL, NULL)))
        return akin_fail(&exchange->err, AKIN_INVALID,
                         "this route takes no body and no parameters; write ? in an id as %%3F");
    struct akin_bytes json = exchange->body.len ? akin_buf_bytes(&exchange->body) : akin_bytes_of("{}");
    if (json.len > 3 && memcmp(json.data, "\xef\xbb\xbf", 3) == 0) /* as Windows saves a file */
        json = (struct akin_bytes){json.data + 3, json.len - 3};
    AKIN_TRY(akin_pb_from_json(arena, exchange->endpoint->types->input, json, request, &exchange->err));
    struct filling filling = {exchange, *request, AKIN_OK};
    MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, set_parameter, &filling);
    AKIN_TRY(filling.code);
    if (exchange->collection.len)
        AKIN_TRY(set_collection(exchange, *request));
    return exchange->id.len ? akin_pb_set(arena, *request, "ids", unescape(arena, exchange->id), &exchange->err)
                            : AKIN_OK;
}

static enum akin_code run(struct akin_exchange *exchange, int64_t arrived) {
    struct akin_call call = {.arena = &exchange->arena, .err = &exchange->err, .cancelled = exchange->cancelled};
    void *request = NULL, *response = NULL;
    AKIN_TRY(read_request(exchange, &request));
    AKIN_TRY(akin_dispatch_run(exchange->opts->dispatcher, exchange->endpoint, &call, arrived, request, &response));
    /* The address of one record gives the record itself. */
    if (exchange->id.len && exchange->endpoint->types->output == &akin__v1__get_response__descriptor) {
        const Akin__V1__GetResponse *found = response;
        if (found->n_records == 0)
            return akin_fail(call.err, AKIN_NOT_FOUND, "no record has the id \"%s\"",
                             unescape(call.arena, exchange->id).data);
        response = found->records[0];
    }
    akin_pb_to_json(response, &exchange->reply);
    akin_buf_char(&exchange->reply, '\n');
    return AKIN_OK;
}

static enum akin_code answer(struct akin_exchange *exchange) {
    int64_t arrived = akin_now();
    struct akin_ticket ticket = {.bytes = exchange->body.len};
    AKIN_TRY(akin_lane_wait(&exchange->endpoint->lane, &ticket, &exchange->err));
    enum akin_code code = run(exchange, arrived);
    akin_lane_leave(&exchange->endpoint->lane, &ticket);
    return code;
}

enum akin_code akin_http_route_api(struct akin_exchange *exchange) {
    const struct route *route = routes;
    const char *verbs = NULL;
    for (; route < routes + AKIN_COUNT(routes); route++) {
        if (!match(route->pattern, exchange->path, &exchange->collection, &exchange->id))
            continue;
        if (strcmp(route->verb, exchange->verb) == 0)
            break;
        verbs = verbs ? akin_arena_printf(&exchange->arena, "%s, %s", verbs, route->verb) : route->verb;
    }
    if (route == routes + AKIN_COUNT(routes))
        return akin_http_no_route(exchange, verbs);

    const char *path =
        akin_arena_printf(&exchange->arena, "/%s/%s", akin__v1__akin_service__descriptor.name, route->method);
    exchange->endpoint = akin_dispatcher_find(exchange->opts->dispatcher, path);
    if (!exchange->endpoint)
        return akin_fail(&exchange->err, AKIN_NOT_FOUND, "this is a shard; the API is on a coordinator");
    exchange->answer = answer;
    struct akin_bytes authorization;
    AKIN_TRY(akin_http_credentials(exchange, &authorization));
    return akin_dispatch_accept(exchange->opts->dispatcher, exchange->endpoint, authorization, &exchange->err);
}
