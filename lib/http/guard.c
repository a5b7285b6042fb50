/* Who may use the HTTP port, apart from tokens. */
#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <string.h>

#include "lib/http/exchange.h"

const char *akin_http_header(const struct akin_exchange *exchange, const char *name) {
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

/* The name in "NAME" or "NAME:PORT"; empty if it is neither. */
static const char *host_name(struct akin_exchange *exchange, const char *authority) {
    struct akin_address *address = AKIN_NEW(&exchange->arena, struct akin_address, 1);
    struct akin_err ignored;
    if (akin_address_parse(authority, address, &ignored) != AKIN_OK)
        akin_address_parse(akin_arena_printf(&exchange->arena, "%s:0", authority), address, &ignored);
    return address->host;
}

static bool is_listed(struct akin_exchange *exchange, const char *authority) {
    const char *name = host_name(exchange, authority);
    for (size_t i = 0; *name && i < exchange->opts->host_count; i++)
        if (strcasecmp(name, host_name(exchange, exchange->opts->hosts[i])) == 0)
            return true;
    return false;
}

enum akin_code akin_http_check_origin(struct akin_exchange *exchange) {
    const char *host = akin_http_header(exchange, "Host"), *origin = akin_http_header(exchange, "Origin");
    /* A site can point its own name at 127.0.0.1, which makes this server its origin. */
    if (host && akin_host_is_loopback(exchange->opts->address.host) &&
        !akin_host_is_loopback(host_name(exchange, host)) && !is_listed(exchange, host))
        return akin_fail(&exchange->err, AKIN_DENIED,
                         "this server is on loopback and does not answer to the host \"%.200s\"; behind a proxy, "
                         "start it with --allow-host",
                         host);
    if (origin) {
        const char *scheme_end = strstr(origin, "://");
        if (!scheme_end || !((host && strcasecmp(scheme_end + 3, host) == 0) || is_listed(exchange, scheme_end + 3)))
            return akin_fail(&exchange->err, AKIN_DENIED, "pages of the origin \"%.200s\" may not call this server",
                             origin);
    }
    /* Images and scripts are fetched without an Origin. A link from another site may still open the console. */
    const char *site = akin_http_header(exchange, "Sec-Fetch-Site"),
               *mode = akin_http_header(exchange, "Sec-Fetch-Mode");
    if (site && strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0 &&
        !(mode && strcmp(mode, "navigate") == 0))
        return akin_fail(&exchange->err, AKIN_DENIED, "pages of another origin may not call this server");
    return AKIN_OK;
}

/* The handshake lets in callers without a certificate, because Kubernetes's probes cannot present one. */
static bool has_trusted_certificate(const struct akin_exchange *exchange) {
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_GNUTLS_SESSION);
    gnutls_typed_vdata_st purpose = {GNUTLS_DT_KEY_PURPOSE_OID, (unsigned char *)GNUTLS_KP_TLS_WWW_CLIENT, 0};
    unsigned faults = 0;
    return info && gnutls_certificate_verify_peers(info->tls_session, &purpose, 1, &faults) == 0 && faults == 0;
}

enum akin_code akin_http_credentials(struct akin_exchange *exchange, struct akin_bytes *authorization) {
    const char *value = akin_http_header(exchange, "Authorization");
    *authorization = akin_bytes_of(value ? value : "");
    if (exchange->opts->tls.ca && !has_trusted_certificate(exchange))
        return akin_fail(&exchange->err, AKIN_UNAUTHENTICATED, "this server needs a client certificate that it trusts");
    return AKIN_OK;
}
