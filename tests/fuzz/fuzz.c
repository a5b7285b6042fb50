#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/mem.h"
#include "lib/base/utf8.h"
#include "lib/pb/json.h"
#include "lib/record/record.h"

void fuzz_fail(const char *condition, const char *file, int line) {
    fprintf(stderr, "%s:%d: check failed: %s\n", file, line, condition);
    abort();
}

const struct akin_schema *fuzz_schema(void) {
    static struct akin_schema schema;
    if (!schema.count)
        schema = (struct akin_schema){6,
                                      {{"title", AKIN_KIND_TEXT, akin_analyzer_find("english")},
                                       {"authors", AKIN_KIND_TEXT, akin_analyzer_find("names")},
                                       {"code", AKIN_KIND_TEXT, akin_analyzer_find("simple")},
                                       {"tags", AKIN_KIND_TAG, NULL},
                                       {"year", AKIN_KIND_NUMBER, NULL},
                                       {"extra", AKIN_KIND_STORED, NULL}}};
    return &schema;
}

const ProtobufCMessageDescriptor *fuzz_public_type(size_t choice) {
    const ProtobufCServiceDescriptor *service = &akin__v1__akin_service__descriptor;
    return service->methods[choice % service->n_methods].input;
}

static void analyze_records(struct akin_arena *arena, const Akin__V1__UpsertRequest *request) {
    for (size_t i = 0; i < request->n_records; i++) {
        struct akin_err err;
        struct akin_doc doc;
        if (akin_record_check(fuzz_schema(), request->records[i], &err) == AKIN_OK)
            akin_record_analyze(fuzz_schema(), request->records[i], arena, &doc);
    }
}

void fuzz_check_request(const ProtobufCMessage *request) {
    struct akin_arena arena = {0};
    struct akin_buf first = {0};
    struct akin_buf second = {0};
    struct akin_err err;
    ProtobufCMessage *copy;
    akin_pb_to_json(request, &first);
    FUZZ_CHECK(akin_utf8_valid(first.data, first.len));
    FUZZ_CHECK(akin_pb_unpack(&arena, request->descriptor, akin_pb_pack(&arena, request), &copy, &err) == AKIN_OK);
    /* JSON refuses some of what the wire allows, such as a map with a key twice. */
    if (akin_pb_from_json(&arena, request->descriptor, akin_buf_bytes(&first), &copy, &err) == AKIN_OK) {
        akin_pb_to_json(copy, &second);
        FUZZ_CHECK(akin_pb_from_json(&arena, request->descriptor, akin_buf_bytes(&second), &copy, &err) == AKIN_OK);
        akin_buf_clear(&first);
        akin_pb_to_json(copy, &first);
        FUZZ_CHECK(akin_bytes_compare(akin_buf_bytes(&first), akin_buf_bytes(&second)) == 0);
    }
    if (request->descriptor == &akin__v1__upsert_request__descriptor)
        analyze_records(&arena, (const Akin__V1__UpsertRequest *)request);
    akin_buf_free(&first);
    akin_buf_free(&second);
    akin_arena_free(&arena);
}
