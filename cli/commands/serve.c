#include "akin/v1/akin.pb-c.h"
#include "cli/embedded.h"
#include "cli/host.h"
#include "lib/base/limits.h"

static const struct akin_flag flags[] = {
    {"data", .type = AKIN_FLAG_PATH, .value = "DIR", .help = "the data folder, made if missing", .required = true},
    {"listen", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .help = "serve gRPC here", .fallback = "127.0.0.1:7700"},
    {"http", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .fallback = "127.0.0.1:7780",
     .help = "serve the console, JSON, probes and metrics here, or give off"},
    {"shards", .type = AKIN_FLAG_UINT, .value = "N", .help = "shards in a new data folder", .fallback = "1", .min = 1,
     .max = AKIN_SLOTS},
    {"no-auto-rebuild", .help = "do not rebuild a model that has drifted"},
    {0},
};

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    static const ProtobufCServiceDescriptor *const services[] = {&akin__v1__akin_service__descriptor, NULL};
    struct akin_host *host;
    AKIN_TRY(akin_host_start(args, services, &host, err));
    struct akin_embedded_opts opts = {
        .folder = akin_arg_text(args, "data"),
        .create = true,
        .shards = akin_arg_given(args, "shards") ? (unsigned)akin_arg_uint(args, "shards") : 0,
        .serving = true,
        .auto_rebuild = !akin_arg_switch(args, "no-auto-rebuild"),
    };
    struct akin_embedded *embedded = NULL;
    enum akin_code code = akin_embedded_open(&opts, &embedded, err);
    if (code == AKIN_OK) {
        akin_host_attach(host, akin_embedded_service(embedded));
        akin_host_wait(host);
    }
    akin_host_stop(host);
    akin_embedded_close(embedded);
    return code;
}

const struct akin_command akin_serve_command = {
    .name = "serve",
    .section = AKIN_SECTION_SERVERS,
    .summary = "run a whole server in one process",
    .description = "Serves a data folder over gRPC, and over HTTP with a console at /. It listens at once, and is "
                   "ready when the data has loaded. SIGTERM or Ctrl-C stops it after the calls under way.\n\n"
                   "An address that is not loopback needs TLS and a token, or --insecure. Port 0 takes any free "
                   "port, which the log names.",
    .examples =
        "akin serve --data db\n"
        "akin serve --data db --listen 0.0.0.0:7700 --tls-cert cert.pem --tls-key key.pem --write-token-file token",
    .flags = flags,
    .shared = akin_host_flags,
    .run = run,
};
