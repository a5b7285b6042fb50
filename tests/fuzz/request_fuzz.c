/* Unpacking requests from protobuf. The first byte chooses the type: from 128 on, one of the shard service's. */
#include "akin/v1/shard.pb-c.h"
#include "lib/pb/message.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!size)
        return 0;
    const ProtobufCServiceDescriptor *shard = &akin__v1__shard_service__descriptor;
    bool public = data[0] < 128;
    const ProtobufCMessageDescriptor *type =
        public ? fuzz_public_type(data[0]) : shard->methods[data[0] % shard->n_methods].input;
    struct akin_arena arena = {0};
    struct akin_err err;
    ProtobufCMessage *request;
    if (akin_pb_unpack(&arena, type, (struct akin_bytes){(const char *)data + 1, size - 1}, &request, &err) ==
        AKIN_OK) {
        FUZZ_CHECK(akin_pb_unpack(&arena, type, akin_pb_pack(&arena, request), &request, &err) == AKIN_OK);
        /* The shard service has no JSON form. */
        if (public)
            fuzz_check_request(request);
    }
    akin_arena_free(&arena);
    return 0;
}
