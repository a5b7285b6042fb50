#include "lib/rpc/service.h"

#include <assert.h>
#include <stdatomic.h>
#include <string.h>

#include "lib/base/clock.h"

enum akin_code akin_call_check(const struct akin_call *call) {
    /* The deadline first: gRPC also cancels a call whose deadline has passed. */
    if (call->deadline && akin_now() >= call->deadline)
        return akin_fail(call->err, AKIN_DEADLINE, "the deadline passed");
    if (call->cancelled && atomic_load_explicit(call->cancelled, memory_order_relaxed))
        return akin_fail(call->err, AKIN_CANCELLED, "the call was cancelled");
    return AKIN_OK;
}

const struct akin_method *akin_service_method(const struct akin_service *service, const char *name) {
    for (size_t i = 0; i < service->method_count; i++)
        if (strcmp(service->methods[i].name, name) == 0)
            return &service->methods[i];
    return NULL;
}

const ProtobufCMethodDescriptor *akin_method_types(const ProtobufCServiceDescriptor *descriptor, const char *name) {
    const ProtobufCMethodDescriptor *types = protobuf_c_service_descriptor_get_method_by_name(descriptor, name);
    assert(types);
    return types;
}
