#include "lib/etcd/etcd.h"

#include <string.h>

#include "etcdserverpb/etcd.pb-c.h"
#include "lib/base/mem.h"
#include "lib/pb/message.h"

enum service { KV, LEASE, SERVICES };

/* The leases' channel lies idle between locks, so a grant may first have to look up a name and shake hands. */
enum { GRANT_TIMEOUTS = 5 };

struct endpoint {
    struct akin_channel *channels[SERVICES];
};

struct akin_etcd {
    struct endpoint *endpoints;
    size_t endpoint_count;
    _Atomic size_t current;
    char *prefix; /* ends with a slash */
    int64_t timeout;
};

static enum akin_code open_endpoint(struct endpoint *endpoint, const char *address, struct akin_channel_opts opts,
                                    struct akin_err *err) {
    static const ProtobufCServiceDescriptor *const services[SERVICES] = {&etcdserverpb__kv__descriptor,
                                                                         &etcdserverpb__lease__descriptor};
    opts.patient = true;
    for (size_t i = 0; i < SERVICES; i++)
        AKIN_TRY(akin_channel_open(services[i], address, &opts, &endpoint->channels[i], err));
    return AKIN_OK;
}

enum akin_code akin_etcd_open(const struct akin_etcd_opts *opts, struct akin_etcd **out, struct akin_err *err) {
    struct akin_buf prefix = {0};
    akin_buf_text(&prefix, opts->prefix);
    if (prefix.len == 0 || prefix.data[prefix.len - 1] != '/')
        akin_buf_char(&prefix, '/');

    struct akin_etcd *etcd = akin_zalloc(1, sizeof *etcd);
    etcd->endpoints = akin_zalloc(opts->endpoint_count, sizeof *etcd->endpoints);
    etcd->endpoint_count = opts->endpoint_count;
    etcd->prefix = prefix.data;
    etcd->timeout = opts->timeout;
    for (size_t i = 0; i < opts->endpoint_count; i++) {
        if (open_endpoint(&etcd->endpoints[i], opts->endpoints[i], opts->tls, err) != AKIN_OK) {
            akin_etcd_close(etcd);
            return akin_err_wrap(err, "etcd");
        }
    }
    *out = etcd;
    return AKIN_OK;
}

void akin_etcd_close(struct akin_etcd *etcd) {
    if (!etcd)
        return;
    for (size_t i = 0; i < etcd->endpoint_count; i++)
        for (size_t service = 0; service < SERVICES; service++)
            akin_channel_free(etcd->endpoints[i].channels[service]);
    free(etcd->endpoints);
    free(etcd->prefix);
    free(etcd);
}

/* etcd answers UNKNOWN for some timeouts of its own. */
static bool is_outage(enum akin_code code) {
    return code == AKIN_UNAVAILABLE || code == AKIN_DEADLINE || code == AKIN_CANCELLED || code == AKIN_UNKNOWN;
}

/* One call, tried on each endpoint in turn. *repeated tells whether it was sent more than once. */
static enum akin_code send_call(struct akin_etcd *etcd, struct akin_call *call, enum service service,
                                struct akin_rpc *rpc, bool *repeated) {
    size_t first = etcd->current;
    for (size_t tried = 0; tried < etcd->endpoint_count; tried++) {
        size_t index = (first + tried) % etcd->endpoint_count;
        rpc->channel = etcd->endpoints[index].channels[service];
        akin_rpc_fanout(call, rpc, 1,
                        strcmp(rpc->method, "LeaseGrant") == 0 ? GRANT_TIMEOUTS * etcd->timeout : etcd->timeout);
        if (repeated)
            *repeated = tried > 0;
        if (rpc->err.code == AKIN_OK)
            return AKIN_OK;
        if (!is_outage(rpc->err.code))
            return akin_fail(call->err, rpc->err.code, "etcd at %s: %s", akin_channel_name(rpc->channel),
                             rpc->err.message);
        etcd->current = (index + 1) % etcd->endpoint_count;
        AKIN_TRY(akin_call_check(call));
    }
    return akin_fail(call->err, AKIN_UNAVAILABLE, "etcd is unavailable: %s", rpc->err.message);
}

static ProtobufCBinaryData full_key(const struct akin_etcd *etcd, struct akin_arena *arena, const char *key) {
    return akin_pb_binary(akin_bytes_of(akin_arena_printf(arena, "%s%s", etcd->prefix, key)));
}

static enum akin_code read_range(struct akin_etcd *etcd, struct akin_call *call,
                                 const Etcdserverpb__RangeRequest *request, struct akin_etcd_listing *out) {
    struct akin_rpc rpc = {.method = "Range", .request = request};
    AKIN_TRY(send_call(etcd, call, KV, &rpc, NULL));
    const Etcdserverpb__RangeResponse *response = rpc.response;
    out->entries = AKIN_NEW(call->arena, struct akin_etcd_entry, response->n_kvs);
    out->count = response->n_kvs;
    out->revision = response->header ? response->header->revision : 0;
    for (size_t i = 0; i < response->n_kvs; i++) {
        const Etcdserverpb__KeyValue *pair = response->kvs[i];
        size_t skip = AKIN_MIN(strlen(etcd->prefix), pair->key.len);
        out->entries[i] = (struct akin_etcd_entry){
            .key = akin_arena_copy(call->arena, pair->key.data + skip, pair->key.len - skip),
            .value = akin_pb_bytes(pair->value),
            .revision = pair->mod_revision,
            .lease = pair->lease,
        };
    }
    return AKIN_OK;
}

static enum akin_code read_key(struct akin_etcd *etcd, struct akin_call *call, const char *key, bool with_value,
                               struct akin_etcd_entry *out) {
    Etcdserverpb__RangeRequest request = ETCDSERVERPB__RANGE_REQUEST__INIT;
    request.key = full_key(etcd, call->arena, key);
    request.keys_only = !with_value;
    struct akin_etcd_listing listing;
    AKIN_TRY(read_range(etcd, call, &request, &listing));
    *out = listing.count ? listing.entries[0] : (struct akin_etcd_entry){.key = key};
    return AKIN_OK;
}

enum akin_code akin_etcd_get(struct akin_etcd *etcd, struct akin_call *call, const char *key,
                             struct akin_etcd_entry *out) {
    return read_key(etcd, call, key, true, out);
}

enum akin_code akin_etcd_revision(struct akin_etcd *etcd, struct akin_call *call, const char *key, int64_t *out) {
    struct akin_etcd_entry entry;
    AKIN_TRY(read_key(etcd, call, key, false, &entry));
    *out = entry.revision;
    return AKIN_OK;
}

enum akin_code akin_etcd_list(struct akin_etcd *etcd, struct akin_call *call, const char *start,
                              struct akin_etcd_listing *out) {
    Etcdserverpb__RangeRequest request = ETCDSERVERPB__RANGE_REQUEST__INIT;
    request.key = full_key(etcd, call->arena, start);
    request.range_end = full_key(etcd, call->arena, start);
    request.range_end.data[request.range_end.len - 1]++;
    return read_range(etcd, call, &request, out);
}

/* A swap that failed its comparison after being sent twice may have lost to its own first copy. */
static enum akin_code settle_repeated_swap(struct akin_etcd *etcd, struct akin_call *call,
                                           struct akin_etcd_entry *entry) {
    struct akin_etcd_entry stored;
    AKIN_TRY(akin_etcd_get(etcd, call, entry->key, &stored));
    if (stored.lease != entry->lease || akin_bytes_compare(stored.value, entry->value) != 0)
        return akin_fail(call->err, AKIN_UNAVAILABLE, "etcd did not confirm a change of %s", entry->key);
    entry->revision = stored.revision;
    return AKIN_OK;
}

static Etcdserverpb__Compare *unchanged(const struct akin_etcd *etcd, struct akin_arena *arena,
                                        const struct akin_etcd_entry *entry) {
    Etcdserverpb__Compare *test = akin_pb_new(arena, &etcdserverpb__compare__descriptor);
    test->target = ETCDSERVERPB__COMPARE_TARGET__COMPARE_TARGET_MOD_REVISION;
    test->key = full_key(etcd, arena, entry->key);
    test->expected_case = ETCDSERVERPB__COMPARE__EXPECTED_MOD_REVISION;
    test->mod_revision = entry->revision;
    return test;
}

enum akin_code akin_etcd_swap(struct akin_etcd *etcd, struct akin_call *call, struct akin_etcd_entry *entry,
                              const struct akin_etcd_entry *guard) {
    Etcdserverpb__Compare *tests[] = {unchanged(etcd, call->arena, entry),
                                      guard ? unchanged(etcd, call->arena, guard) : NULL};
    Etcdserverpb__PutRequest put = ETCDSERVERPB__PUT_REQUEST__INIT;
    put.key = tests[0]->key;
    put.value = akin_pb_binary(entry->value);
    put.lease = entry->lease;
    Etcdserverpb__RequestOp step = ETCDSERVERPB__REQUEST_OP__INIT, *steps = &step;
    step.put = &put;

    Etcdserverpb__TxnRequest request = ETCDSERVERPB__TXN_REQUEST__INIT;
    request.n_compare = guard ? 2 : 1;
    request.compare = tests;
    request.n_success = 1;
    request.success = &steps;

    struct akin_rpc rpc = {.method = "Txn", .request = &request};
    bool repeated = false;
    AKIN_TRY(send_call(etcd, call, KV, &rpc, &repeated));
    const Etcdserverpb__TxnResponse *response = rpc.response;
    if (response->succeeded && response->header) {
        entry->revision = response->header->revision;
        return AKIN_OK;
    }
    if (repeated)
        return settle_repeated_swap(etcd, call, entry);
    return akin_fail(call->err, AKIN_ABORTED, "%s changed in etcd meanwhile", entry->key);
}

enum akin_code akin_etcd_grant(struct akin_etcd *etcd, struct akin_call *call, int64_t seconds, int64_t *lease) {
    Etcdserverpb__LeaseGrantRequest request = ETCDSERVERPB__LEASE_GRANT_REQUEST__INIT;
    request.ttl = seconds;
    struct akin_rpc rpc = {.method = "LeaseGrant", .request = &request};
    AKIN_TRY(send_call(etcd, call, LEASE, &rpc, NULL));
    *lease = ((const Etcdserverpb__LeaseGrantResponse *)rpc.response)->id;
    return AKIN_OK;
}

enum akin_code akin_etcd_renew(struct akin_etcd *etcd, struct akin_call *call, int64_t lease) {
    Etcdserverpb__LeaseKeepAliveRequest request = ETCDSERVERPB__LEASE_KEEP_ALIVE_REQUEST__INIT;
    request.id = lease;
    struct akin_rpc rpc = {.method = "LeaseKeepAlive", .request = &request};
    AKIN_TRY(send_call(etcd, call, LEASE, &rpc, NULL));
    if (((const Etcdserverpb__LeaseKeepAliveResponse *)rpc.response)->ttl <= 0)
        return akin_fail(call->err, AKIN_NOT_FOUND, "the etcd lease has expired");
    return AKIN_OK;
}

enum akin_code akin_etcd_revoke(struct akin_etcd *etcd, struct akin_call *call, int64_t lease) {
    Etcdserverpb__LeaseRevokeRequest request = ETCDSERVERPB__LEASE_REVOKE_REQUEST__INIT;
    request.id = lease;
    struct akin_rpc rpc = {.method = "LeaseRevoke", .request = &request};
    return send_call(etcd, call, LEASE, &rpc, NULL);
}
