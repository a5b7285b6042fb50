/* The shard's service as a replica offers it: calls pass only while the member may serve, and a write returns only
 * once the whole in-sync set holds it. */
#include <inttypes.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "shard/replica/internal.h"

/* For a caller without a deadline. Long enough to see a failed member evicted and forgotten. */
enum { LEASES_TO_COMMIT = 20 };

static enum akin_code check_serving(struct akin_replica *replica, struct akin_err *err) {
    pthread_mutex_lock(&replica->mutex);
    enum akin_code code = akin_replica_serving(replica, err);
    pthread_mutex_unlock(&replica->mutex);
    return code;
}

/* A new store takes its group from its first caller, who may have meant the shard that had this address before. */
static enum akin_code check_group(const struct akin_replica *replica, const ProtobufCMessage *request,
                                  struct akin_err *err) {
    const Akin__V1__Scope *scope;
    const ProtobufCFieldDescriptor *field = protobuf_c_message_descriptor_get_field(request->descriptor, 1);
    memcpy(&scope, (const char *)request + field->offset, sizeof(Akin__V1__Scope *));
    if (scope && scope->group != replica->opts.group)
        return akin_fail(err, AKIN_UNAVAILABLE, "it is now a member of group %" PRIu32, replica->opts.group);
    return AKIN_OK;
}

/* Each method has a request type of its own, so the request tells which of the shard's handlers is meant. */
static enum akin_code pass(void *self, struct akin_call *call, const void *request, void *response) {
    struct akin_replica *replica = self;
    const ProtobufCMessage *message = request;
    AKIN_TRY(check_group(replica, message, call->err));
    const struct akin_service *inner = akin_shard_service(replica->opts.shard);
    const ProtobufCMethodDescriptor *method = inner->descriptor->methods;
    while (method->input != message->descriptor)
        method++;
    return akin_service_method(inner, method->name)->handle(inner->self, call, request, response);
}

static enum akin_code pass_if_serving(void *self, struct akin_call *call, const void *request, void *response) {
    AKIN_TRY(check_serving(self, call->err));
    return pass(self, call, request, response);
}

/* Unlike a lone shard, an empty replica takes any catalog: the group's state says whether it has the records. */
static enum akin_code handle_sync(void *self, struct akin_call *call, const void *request, void *response) {
    struct akin_replica *replica = self;
    const Akin__V1__ShardServiceSyncRequest *sync = request;
    AKIN_TRY(check_group(replica, request, call->err));
    pthread_mutex_lock(&replica->mutex);
    enum akin_code code = replica->view.state ? AKIN_OK : akin_replica_serving(replica, call->err);
    pthread_mutex_unlock(&replica->mutex);
    AKIN_TRY(code);
    if (sync->catalog)
        AKIN_TRY(akin_replica_adopt(self, call, sync->catalog));
    return pass(self, call, request, response);
}

/* Needs the mutex. */
static enum akin_code check_writable(const struct akin_replica *replica, struct akin_err *err) {
    AKIN_TRY(akin_replica_serving(replica, err));
    const Akin__V1__GroupState *state = replica->view.state;
    if (!replica->leads)
        return akin_fail(err, AKIN_UNAVAILABLE, "it is not its group's primary");
    if (state->n_in_sync < replica->opts.min_in_sync)
        return akin_fail(err, AKIN_UNAVAILABLE,
                         "only %zu of its group's members are in sync, and --min-in-sync is %" PRIu32, state->n_in_sync,
                         replica->opts.min_in_sync);
    if (state->n_evicted)
        return akin_fail(err, AKIN_UNAVAILABLE, "it is waiting for the lease of %s to run out",
                         state->evicted[0]->address);
    return AKIN_OK;
}

static enum akin_code handle_stats(void *self, struct akin_call *call, const void *request, void *response) {
    struct akin_replica *replica = self;
    Akin__V1__ShardServiceStatsResponse *stats = response;
    struct akin_err problem;
    pthread_mutex_lock(&replica->mutex);
    bool standby = akin_replica_serving(replica, &problem) != AKIN_OK;
    bool refuses_writes = !standby && replica->leads && check_writable(replica, &problem) != AKIN_OK;
    pthread_mutex_unlock(&replica->mutex);
    if (standby && !((const Akin__V1__ShardServiceStatsRequest *)request)->even_on_standby)
        return akin_fail(call->err, problem.code, "%s", problem.message);
    AKIN_TRY(pass(replica, call, request, response));
    if (standby)
        stats->standby_reason = akin_arena_strdup(call->arena, problem.message);
    if (refuses_writes)
        stats->write_problem = akin_arena_printf(call->arena, "it takes no writes: %s", problem.message);
    return AKIN_OK;
}

/* Needs `writing`. A write that changes nothing still makes an entry: only by replicating one does the primary learn
 * that it is still primary, and that the others hold what the write found. */
static enum akin_code write_locally(struct akin_replica *replica, struct akin_call *call,
                                    const Akin__V1__ShardServiceWriteRequest *request,
                                    Akin__V1__ShardServiceWriteResponse *response, Akin__V1__Position *position) {
    AKIN_TRY(akin_call_check(call));
    pthread_mutex_lock(&replica->mutex);
    enum akin_code code = check_writable(replica, call->err);
    uint64_t epoch = replica->leads;
    pthread_mutex_unlock(&replica->mutex);
    AKIN_TRY(code);

    struct akin_changes changes;
    AKIN_TRY(akin_shard_resolve(replica->opts.shard, call, request, response, &changes));
    /* A first attempt that arrives after its retry must not undo the writes in between. */
    if (akin_journal_recalls(replica->journal, request->write_id))
        changes.count = 0;
    code = akin_journal_write(replica->journal, call, epoch, &changes, request->write_id);
    *position = akin_journal_state(replica->journal).head;
    pthread_mutex_lock(&replica->mutex);
    replica->disk_failed = code != AKIN_OK;
    pthread_mutex_unlock(&replica->mutex);
    return code;
}

/* Needs the mutex. */
static bool is_committed(const struct akin_replica *replica, uint64_t sequence) {
    for (const struct akin_peer *peer = replica->peers; peer; peer = peer->next)
        if (akin_replica_awaits(replica, peer) && peer->held < sequence)
            return false;
    return true;
}

/* Needs the mutex. */
static enum akin_code await_commit(struct akin_replica *replica, struct akin_call *call,
                                   const Akin__V1__Position *position) {
    for (struct akin_peer *peer = replica->peers; peer; peer = peer->next)
        if (peer->sender && !peer->stuck_since)
            akin_sender_kick(peer->sender);
    int64_t limit = akin_now() + LEASES_TO_COMMIT * replica->opts.lease;
    for (;;) {
        if (replica->leads != position->epoch)
            return akin_fail(call->err, AKIN_UNAVAILABLE, "it stopped being primary during the write");
        AKIN_TRY(check_writable(replica, call->err));
        if (is_committed(replica, position->sequence))
            return AKIN_OK;
        AKIN_TRY(akin_call_check(call));
        if (akin_now() > limit)
            return akin_fail(call->err, AKIN_UNAVAILABLE, "a member of its group does not confirm the write");
        akin_wait_until(&replica->changed, &replica->mutex, akin_now() + replica->opts.lease / AKIN_BEATS_PER_LEASE);
    }
}

static enum akin_code handle_write(void *self, struct akin_call *call, const void *request, void *response) {
    struct akin_replica *replica = self;
    AKIN_TRY(check_group(replica, request, call->err));
    Akin__V1__Position position;
    pthread_mutex_lock(&replica->writing);
    enum akin_code code = write_locally(replica, call, request, response, &position);
    pthread_mutex_unlock(&replica->writing);
    AKIN_TRY(code);
    pthread_mutex_lock(&replica->mutex);
    code = await_commit(replica, call, &position);
    pthread_mutex_unlock(&replica->mutex);
    return code;
}

static bool is_ready(void *self) {
    struct akin_err ignored;
    return check_serving(self, &ignored) == AKIN_OK;
}

static akin_handler handler_for(const char *method) {
    static const struct {
        const char *method;
        akin_handler handle;
    } special[] = {
        {"Write", handle_write},
        {"Sync", handle_sync},
        {"Stats", handle_stats},
        {"GetModel", pass}, /* a model never changes, so any member may give it */
    };
    for (size_t i = 0; i < AKIN_COUNT(special); i++)
        if (strcmp(method, special[i].method) == 0)
            return special[i].handle;
    return pass_if_serving;
}

void akin_replica_wrap_shard(struct akin_replica *replica) {
    const struct akin_service *inner = akin_shard_service(replica->opts.shard);
    replica->shard_methods = akin_alloc(inner->method_count, sizeof *replica->shard_methods);
    for (size_t i = 0; i < inner->method_count; i++) {
        struct akin_method *method = &replica->shard_methods[i];
        *method = inner->methods[i];
        method->handle = handler_for(method->name);
    }
    replica->shard_service = (struct akin_service){
        .descriptor = inner->descriptor,
        .methods = replica->shard_methods,
        .method_count = inner->method_count,
        .self = replica,
        .ready = is_ready,
    };
}
