/* Reading requests from JSON. The first byte chooses the type. */
#include "lib/pb/json.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct akin_arena arena = {0};
    struct akin_err err;
    ProtobufCMessage *request;
    if (size && akin_pb_from_json(&arena, fuzz_public_type(data[0]),
                                  (struct akin_bytes){(const char *)data + 1, size - 1}, &request, &err) == AKIN_OK)
        fuzz_check_request(request);
    akin_arena_free(&arena);
    return 0;
}
