/* Channels to one service by address, for peers that come and go. Thread-safe. */
#pragma once

#include "lib/rpc/channel.h"

struct akin_directory;

/* Borrows the strings of the options. Fails if their files cannot be used. */
enum akin_code akin_directory_open(const ProtobufCServiceDescriptor *service, const struct akin_channel_opts *opts,
                                   struct akin_directory **out, struct akin_err *err);

/* Opens the channel on first use. It lives as long as the directory, so a call need not pin it. */
enum akin_code akin_directory_channel(struct akin_directory *directory, const char *address, struct akin_channel **out,
                                      struct akin_err *err);

/* No call may be in flight. Accepts NULL. */
void akin_directory_free(struct akin_directory *directory);
