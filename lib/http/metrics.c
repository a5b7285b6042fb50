/* /metrics: this process's own figures and, where the public service runs, the cluster's from its Status. */
#include <stddef.h>

#include "akin/v1/akin.pb-c.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/http/exchange.h"
#include "lib/pb/message.h"

/* Within Prometheus's default of 10 s for a scrape. */
static const int64_t STATUS_TIMEOUT = 8 * AKIN_SECOND;

/* A gauge that is one field of a message. */
struct gauge {
    const char *name, *field, *help;
};

static const struct gauge collection_gauges[] = {
    {"akin_collection_records", "records", "Records stored, in the groups that answered."},
    {"akin_collection_generation", "generation", "The model that searches use."},
    {"akin_collection_drift_ratio", "drift", "Records changed since the model was built, as a share of its records."},
    {"akin_collection_rebuild_due", "rebuild_due", "1 if a rebuild is due."},
    {"akin_collection_rebuilding", "rebuild", "1 while a rebuild runs."},
    {"akin_collection_rebuild_failed", "rebuild_error", "1 if this coordinator's last rebuild failed."},
};

static const struct gauge group_gauges[] = {
    {"akin_group_healthy", "healthy", "1 if all the group's replicas are ready and in sync."},
    {"akin_group_epoch", "epoch", "Rises with each change of primary."},
    {"akin_group_slots", "slots", "The slots that the group owns, of 1,024."},
};

static const struct gauge replica_gauges[] = {
    {"akin_replica_ready", "ready", "1 if the replica answered and has its data loaded."},
    {"akin_replica_primary", "primary", "1 if the replica takes its group's writes."},
    {"akin_replica_in_sync", "in_sync", "1 if the replica holds every acknowledged write."},
    {"akin_replica_records", "records", "Records on the replica, over all collections."},
    {"akin_replica_disk_bytes", "disk_bytes", "The size of the replica's store."},
};

/* A string or a message counts 1 if it is there. */
static double value_of(const ProtobufCMessage *message, const struct gauge *gauge) {
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field_by_name(message->descriptor, gauge->field);
    const void *member = (const char *)message + field->offset;
    switch (field->type) {
    case PROTOBUF_C_TYPE_UINT64:
        return (double)*(const uint64_t *)member;
    case PROTOBUF_C_TYPE_DOUBLE:
        return *(const double *)member;
    case PROTOBUF_C_TYPE_STRING:
        return **(char *const *)member != '\0';
    case PROTOBUF_C_TYPE_MESSAGE:
        return *(void *const *)member != NULL;
    default:
        return *(const uint32_t *)member;
    }
}

static void add_collections(struct akin_buf *out, const Akin__V1__StatusResponse *status, const struct gauge *gauge) {
    akin_metric_family(out, gauge->name, "gauge", gauge->help);
    for (size_t i = 0; i < status->n_collections; i++) {
        const Akin__V1__CollectionStatus *one = status->collections[i];
        if (one->stats)
            akin_metric_sample(out, gauge->name, AKIN_LABELS("collection", one->collection->name),
                               value_of(&one->stats->base, gauge));
    }
}

static void add_groups(struct akin_exchange *exchange, const Akin__V1__StatusResponse *status,
                       const struct gauge *gauge, bool by_replica) {
    struct akin_buf *out = &exchange->reply;
    akin_metric_family(out, gauge->name, "gauge", gauge->help);
    for (size_t g = 0; g < status->n_groups; g++) {
        const Akin__V1__GroupStatus *group = status->groups[g];
        const char *number = akin_arena_printf(&exchange->arena, "%u", group->group);
        if (!by_replica)
            akin_metric_sample(out, gauge->name, AKIN_LABELS("group", number), value_of(&group->base, gauge));
        for (size_t m = 0; by_replica && m < group->n_members; m++) {
            const Akin__V1__MemberStatus *member = group->members[m];
            /* A replica with a new disk shares its address with its former self for a while. */
            akin_metric_sample(out, gauge->name,
                               AKIN_LABELS("group", number, "address", member->address, "id", member->id),
                               value_of(&member->base, gauge));
        }
    }
}

static void add_cluster(struct akin_exchange *exchange, const struct akin_endpoint *endpoint) {
    const struct akin_service *service = endpoint->service;
    struct akin_err err;
    struct akin_call call = {.arena = &exchange->arena,
                             .err = &err,
                             .deadline = akin_now() + STATUS_TIMEOUT,
                             .cancelled = exchange->cancelled};
    Akin__V1__StatusResponse *status = AKIN_PB(call.arena, status_response);
    bool known = service &&
                 endpoint->method->handle(service->self, &call, AKIN_PB(call.arena, status_request), status) == AKIN_OK;
    akin_metric_single(&exchange->reply, "akin_cluster_healthy", "gauge",
                       "1 if every group is healthy and nothing else is wrong.", known && status->healthy);
    if (!known)
        return;
    for (size_t i = 0; i < AKIN_COUNT(collection_gauges); i++)
        add_collections(&exchange->reply, status, &collection_gauges[i]);
    for (size_t i = 0; i < AKIN_COUNT(group_gauges); i++)
        add_groups(exchange, status, &group_gauges[i], false);
    for (size_t i = 0; i < AKIN_COUNT(replica_gauges); i++)
        add_groups(exchange, status, &replica_gauges[i], true);
}

enum akin_code akin_http_metrics(struct akin_exchange *exchange) {
    struct akin_buf *out = &exchange->reply;
    exchange->content_type = "text/plain; version=0.0.4; charset=utf-8";
    akin_metric_family(out, "akin_build_info", "gauge", "Always 1; the label gives the program's version.");
    akin_metric_sample(out, "akin_build_info", AKIN_LABELS("version", AKIN_VERSION), 1);
    akin_metric_process(out);
    akin_dispatcher_metrics(exchange->opts->dispatcher, out);
    const struct akin_endpoint *status =
        akin_dispatcher_find(exchange->opts->dispatcher, "/akin.v1.AkinService/Status");
    if (status)
        add_cluster(exchange, status);
    return AKIN_OK;
}
