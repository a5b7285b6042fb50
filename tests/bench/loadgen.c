/* A gRPC load generator, bounded in time and in calls in flight. It drives gRPC core from one thread, so that it
 * takes as little as it can of a machine that it shares with the server. */
#include <assert.h>
#include <errno.h>
#include <string.h>

#include "akin/v1/akin.pb-c.h"
#include "cli/client.h"
#include "cli/help.h"
#include "cli/terminal.h"
#include "grpc/health/v1/health.pb-c.h"
#include "lib/base/clock.h"
#include "lib/base/mem.h"
#include "lib/pb/json.h"
#include "lib/rpc/outgoing.h"

static const int64_t CALL_TIMEOUT = 30 * AKIN_SECOND;

/* The calls of one method. */
struct series {
    void *registered;
    bool is_search;
    grpc_byte_buffer **requests;
    size_t request_count, sent;
    struct samples {
        double *micros;
        size_t count, capacity;
    } answered, shed, inside, late; /* round trips by outcome; a search's own took_ms; our delay in starting */
    size_t failed;
};

struct flight {
    struct akin_outgoing out; /* first, being the tag */
    struct series *series;
    int64_t due;
};

struct load {
    const struct akin_channel *channel;
    grpc_completion_queue *queue;
    struct series work, empty;
    size_t in_flight, unsent;
    struct akin_err first_failure;
};

static void add_sample(struct samples *samples, double micros) {
    samples->micros = akin_grow(samples->micros, &samples->capacity, samples->count + 1, sizeof(double));
    samples->micros[samples->count++] = micros;
}

static void launch(struct load *load, struct series *series, int64_t due) {
    assert(series->request_count > 0);
    struct flight *flight = akin_zalloc(1, sizeof *flight);
    flight->series = series;
    flight->due = due;
    add_sample(&series->late, (double)(akin_now() - due) / 1000);
    flight->out.sent = grpc_byte_buffer_copy(series->requests[series->sent++ % series->request_count]);
    akin_outgoing_start(&flight->out, load->channel, series->registered, load->queue, due + CALL_TIMEOUT);
    load->in_flight++;
}

static void note_inside(struct flight *flight) {
    struct akin_arena arena = {0};
    struct akin_err err;
    Akin__V1__SearchResponse *response;
    if (akin_grpc_unpack(&arena, &akin__v1__search_response__descriptor, &flight->out.received, &response, &err) ==
        AKIN_OK)
        add_sample(&flight->series->inside, response->took_ms * 1000);
    akin_arena_free(&arena);
}

static void land(struct load *load, struct flight *flight) {
    struct series *series = flight->series;
    double micros = (double)(akin_now() - flight->due) / 1000;
    if (flight->out.status == GRPC_STATUS_OK) {
        add_sample(&series->answered, micros);
        if (series->is_search && flight->out.received)
            note_inside(flight);
    } else if (flight->out.status == GRPC_STATUS_RESOURCE_EXHAUSTED) {
        add_sample(&series->shed, micros);
    } else if (series->failed++ == 0) {
        akin_outgoing_failure(&flight->out, load->channel->name, &load->first_failure);
    }
    akin_outgoing_end(&flight->out);
    free(flight);
    load->in_flight--;
}

static bool await(struct load *load, int64_t deadline) {
    grpc_event event = akin_grpc_next(load->queue, deadline);
    if (event.type == GRPC_OP_COMPLETE)
        land(load, event.tag);
    return event.type == GRPC_OP_COMPLETE;
}

/* Each answer starts the next call. */
static void run_closed(struct load *load, size_t concurrency, int64_t end, bool with_empty) {
    while (akin_now() < end && load->work.failed == 0) {
        while (load->in_flight < concurrency)
            launch(load, with_empty && load->empty.sent < load->work.sent ? &load->empty : &load->work, akin_now());
        await(load, 0);
    }
}

/* Calls start on a schedule, whatever the server does, and are timed from when they were due. */
static void run_open(struct load *load, size_t concurrency, int64_t end, double rate) {
    int64_t start = akin_now(), due = start;
    for (size_t scheduled = 0; due < end;) {
        /* In short bursts, so that a generator that falls behind still reads its answers. */
        for (unsigned burst = 0; burst < 16 && due < end && due <= akin_now(); burst++) {
            if (load->in_flight < concurrency)
                launch(load, &load->work, due);
            else
                load->unsent++;
            due = start + (int64_t)((double)++scheduled / rate * 1e9);
        }
        while (await(load, AKIN_MIN(due, end)))
            continue;
    }
}

static int by_value(const void *a, const void *b) {
    return AKIN_ORDER(*(const double *)a, *(const double *)b);
}

static void report_samples(struct akin_buf *out, const char *name, struct samples *samples) {
    akin_buf_printf(out, ",\"%s\":{\"count\":%zu", name, samples->count);
    if (samples->count) {
        qsort(samples->micros, samples->count, sizeof(double), by_value);
        double sum = 0;
        for (size_t i = 0; i < samples->count; i++)
            sum += samples->micros[i];
        akin_buf_printf(out, ",\"mean_us\":%.1f,\"p50_us\":%.1f,\"p99_us\":%.1f", sum / (double)samples->count,
                        samples->micros[samples->count / 2], samples->micros[samples->count * 99 / 100]);
    }
    akin_buf_char(out, '}');
}

static void report(struct load *load, double seconds) {
    struct akin_buf out = {0};
    akin_buf_printf(&out, "{\"seconds\":%.3f,\"per_second\":%.1f,\"failed\":%zu,\"unsent\":%zu", seconds,
                    (double)load->work.answered.count / seconds, load->work.failed, load->unsent);
    report_samples(&out, "answered", &load->work.answered);
    report_samples(&out, "shed", &load->work.shed);
    report_samples(&out, "inside", &load->work.inside);
    report_samples(&out, "late", &load->work.late);
    report_samples(&out, "empty", &load->empty.answered);
    akin_say("%s}", out.data);
    akin_buf_free(&out);
}

static void free_series(struct series *series) {
    for (size_t i = 0; i < series->request_count; i++)
        grpc_byte_buffer_destroy(series->requests[i]);
    free(series->requests);
    free(series->answered.micros);
    free(series->shed.micros);
    free(series->inside.micros);
    free(series->late.micros);
}

static void add_request(struct series *series, const void *message) {
    series->requests = akin_realloc(series->requests, series->request_count + 1, sizeof *series->requests);
    series->requests[series->request_count++] = akin_grpc_pack(message);
}

static enum akin_code read_requests(struct akin_args *args, const ProtobufCMessageDescriptor *type,
                                    struct series *series, struct akin_err *err) {
    const char *path = args->operands[0];
    FILE *file = fopen(path, "re");
    if (!file)
        return akin_fail(err, AKIN_INVALID, "cannot read %s: %s", path, strerror(errno));
    char *line = NULL;
    size_t capacity = 0;
    enum akin_code code = AKIN_OK;
    for (ssize_t len; code == AKIN_OK && (len = getline(&line, &capacity, file)) > 0;) {
        void *request;
        code = akin_pb_from_json(args->arena, type, (struct akin_bytes){line, (size_t)len}, &request, err);
        if (code == AKIN_OK)
            add_request(series, request);
        else
            akin_err_wrap(err, "%s:%zu", path, series->request_count + 1);
    }
    free(line);
    fclose(file);
    return code != AKIN_OK || series->request_count ? code : akin_fail(err, AKIN_INVALID, "%s is empty", path);
}

static enum akin_code measure(struct akin_args *args, struct load *load, struct akin_err *err) {
    const ProtobufCServiceDescriptor *service = &akin__v1__akin_service__descriptor;
    const ProtobufCMethodDescriptor *types = akin_method_types(service, akin_arg_text(args, "method"));
    AKIN_TRY(read_requests(args, types->input, &load->work, err));
    load->work.registered = load->channel->registered[types - service->methods];
    load->work.is_search = types->output == &akin__v1__search_response__descriptor;
    load->empty.registered =
        grpc_channel_register_call(load->channel->grpc, "/grpc.health.v1.Health/Check", NULL, NULL);
    add_request(&load->empty, akin_pb_new(args->arena, &grpc__health__v1__health_check_request__descriptor));
    /* Connects before the clock starts. */
    AKIN_TRY(akin_client_call(args->client, args->arena, "ListCollections",
                              AKIN_PB(args->arena, list_collections_request), NULL, err));

    size_t concurrency = akin_arg_uint(args, "concurrency");
    int64_t start = akin_now(), end = start + akin_arg_duration(args, "duration");
    if (akin_arg_given(args, "rate"))
        run_open(load, concurrency, end, (double)akin_arg_uint(args, "rate"));
    else
        run_closed(load, concurrency, end, akin_arg_switch(args, "with-empty"));
    while (load->in_flight)
        await(load, 0);
    report(load, (double)(akin_now() - start) / 1e9);
    *err = load->first_failure;
    return err->code;
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    if (akin_arg_given(args, "data"))
        return akin_usage(args, err, "give --server; there is no gRPC to measure with --data");
    AKIN_TRY(akin_connect(args, AKIN_EXISTING_FOLDER, err));
    struct load load = {.channel = args->client->channel, .queue = grpc_completion_queue_create_for_next(NULL)};
    enum akin_code code = measure(args, &load, err);
    free_series(&load.work);
    free_series(&load.empty);
    akin_grpc_queue_free(load.queue);
    akin_client_close(args->client);
    return code;
}

static const struct akin_flag flags[] = {
    {"method", .type = AKIN_FLAG_TEXT, .choices = "Search|BatchSearch|Get|Upsert", .fallback = "Search",
     .help = "the method to call"},
    {"duration", .type = AKIN_FLAG_DURATION, .value = "TIME", .fallback = "5s", .help = "how long to start calls"},
    {"concurrency", .type = AKIN_FLAG_UINT, .value = "N", .fallback = "1", .min = 1, .max = 10000,
     .help = "the most calls in flight"},
    {"rate", .type = AKIN_FLAG_UINT, .value = "N", .min = 1, .max = 1000000,
     .help = "start this many calls a second, rather than one after each answer"},
    {"with-empty", .help = "without --rate, alternate with health checks, which do no work"},
    {0},
};

static const struct akin_command command = {
    .name = "loadgen",
    .summary = "measure a server's throughput and latency",
    .operands = "FILE",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Sends the requests in FILE, one JSON object a line, round and round, and prints one line of JSON. "
                   "Calls refused for overload count as shed; any other failure makes the exit code 1.",
    .flags = flags,
    .shared = akin_client_flags,
};

int main(int argc, char **argv) {
    struct akin_arena arena = {0};
    struct akin_args args = {.arena = &arena};
    struct akin_err err = {0};
    enum akin_code code = akin_args_parse(&args, &command, &arena, (size_t)argc - 1, argv + 1, &err);
    if (code == AKIN_OK && args.help) {
        struct akin_buf help = {0};
        akin_help_for(&help, &arena, &command);
        akin_out_bytes(akin_buf_bytes(&help));
        akin_buf_free(&help);
    } else if (code == AKIN_OK) {
        code = run(&args, &err);
    }
    if (code != AKIN_OK)
        akin_note("loadgen: %s", err.message);
    akin_arena_free(&arena);
    return code == AKIN_OK ? 0 : 1 + args.misused;
}
