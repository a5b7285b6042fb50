#include "lib/rpc/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

void akin_address_set_port(struct akin_address *address, unsigned port) {
    address->port = port;
    snprintf(address->text, sizeof address->text, strchr(address->host, ':') ? "[%s]:%u" : "%s:%u", address->host,
             port);
}

enum akin_code akin_address_parse(const char *text, struct akin_address *out, struct akin_err *err) {
    static const char name_characters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_";
    bool bracketed = text[0] == '[';
    const char *host = text + bracketed;
    size_t len = strspn(host, bracketed ? "0123456789abcdefABCDEF:." : name_characters);
    const char *colon = host + len + (bracketed && host[len] == ']');
    size_t digits = *colon == ':' ? strspn(colon + 1, "0123456789") : 0;
    if (len == 0 || len >= sizeof out->host || (bracketed && host[len] != ']') || digits == 0 || colon[1 + digits])
        return akin_fail(err, AKIN_INVALID, "\"%s\" is not an address; write HOST:PORT, such as 127.0.0.1:7700", text);
    unsigned long port = strtoul(colon + 1, NULL, 10);
    if (port > UINT16_MAX)
        return akin_fail(err, AKIN_INVALID, "the port of \"%s\" is above %d", text, UINT16_MAX);
    memcpy(out->host, host, len);
    out->host[len] = '\0';
    akin_address_set_port(out, (unsigned)port);
    return AKIN_OK;
}

bool akin_host_is_loopback(const char *host) {
    struct in_addr v4;
    struct in6_addr v6;
    if (inet_pton(AF_INET, host, &v4) == 1)
        return ntohl(v4.s_addr) >> 24 == 127;
    if (inet_pton(AF_INET6, host, &v6) == 1)
        return IN6_IS_ADDR_LOOPBACK(&v6);
    return strcasecmp(host, "localhost") == 0;
}

/* -1, with errno set, on failure. */
static int listen_on(const struct addrinfo *place, unsigned *port) {
    int fd = socket(place->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), yes = 1;
    if (fd < 0)
        return -1;
    struct sockaddr_in6 bound = {0}; /* the port lies at the same offset for IPv4 */
    socklen_t size = sizeof bound;
    if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
        bind(fd, place->ai_addr, place->ai_addrlen) != 0 || listen(fd, SOMAXCONN) != 0 ||
        getsockname(fd, (struct sockaddr *)&bound, &size) != 0) {
        int cause = errno;
        close(fd);
        errno = cause;
        return -1;
    }
    *port = ntohs(bound.sin6_port);
    return fd;
}

enum akin_code akin_address_listen(struct akin_address *address, int *socket_out, struct akin_err *err) {
    char service[8];
    snprintf(service, sizeof service, "%u", address->port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *places;
    const char *host = strcasecmp(address->host, "localhost") == 0 ? "127.0.0.1" : address->host;
    int failure = getaddrinfo(host, service, &hints, &places);
    if (failure)
        return akin_fail(err, AKIN_INVALID, "cannot listen on %s: %s", address->text, gai_strerror(failure));
    unsigned port = 0;
    int fd = listen_on(places, &port), cause = errno;
    freeaddrinfo(places);
    if (fd < 0)
        return akin_fail(err, AKIN_PRECONDITION, "cannot listen on %s: %s", address->text,
                         cause == EADDRINUSE ? "the port is already in use" : strerror(cause));
    akin_address_set_port(address, port);
    *socket_out = fd;
    return AKIN_OK;
}
