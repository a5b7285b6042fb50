/* Network addresses, written HOST:PORT or [IPV6]:PORT. */
#pragma once

#include <stdbool.h>

#include "lib/base/err.h"

struct akin_address {
    char host[256]; /* without brackets */
    unsigned port;
    char text[272]; /* host and port together */
};

enum akin_code akin_address_parse(const char *text, struct akin_address *out, struct akin_err *err);

void akin_address_set_port(struct akin_address *address, unsigned port);

/* True for "localhost" and for loopback addresses in numbers. No name is looked up, since its owner decides what
 * it resolves to. */
bool akin_host_is_loopback(const char *host);

/* Opens a listening socket, which the caller closes, and replaces a port of 0 with the one that was given. */
enum akin_code akin_address_listen(struct akin_address *address, int *socket_out, struct akin_err *err);
