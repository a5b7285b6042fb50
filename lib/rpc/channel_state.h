/* The inside of a channel. Private to lib/rpc. */
#pragma once

#include "lib/rpc/channel.h"
#include "lib/rpc/core.h"

struct akin_channel {
    struct akin_arena arena;
    const char *name;
    const ProtobufCServiceDescriptor *descriptor;
    const struct akin_service *service; /* the direct form */
    grpc_channel *grpc;                 /* the gRPC form, with the members below */
    void **registered;                  /* by the method's position in the descriptor */
    const char *authorization;          /* NULL without a token */
};
