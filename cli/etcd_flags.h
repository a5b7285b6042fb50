/* The flags with which `shard` and `coordinator` join a cluster in etcd. */
#pragma once

#include "cli/args.h"
#include "lib/etcd/etcd.h"

/* clang-format off */
#define AKIN_ETCD_FLAGS                                                                                               \
    {"etcd", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .commas = true, .help = "a client endpoint of etcd"},      \
    {"etcd-prefix", .type = AKIN_FLAG_TEXT, .value = "KEY", .fallback = "/akin",                                      \
     .help = "where this cluster's keys are in etcd"},                                                                \
    {"etcd-ca", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "call etcd by TLS, trusting these certificates"},    \
    {"etcd-cert", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "show etcd this client certificate"},              \
    {"etcd-key", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "its private key"},                                 \
    {"lease", .type = AKIN_FLAG_DURATION, .value = "TIME", .fallback = "3s",                                          \
     .help = "with --etcd: writes resume about two of these after a replica fails"}
/* clang-format on */

static inline bool akin_uses_etcd(const struct akin_args *args) {
    return akin_arg_list(args, "etcd").count > 0;
}

/* Checks the flags, and that none of `dependents` (names, then NULL) is on the command line without --etcd. The
 * operands count as further endpoints, so that `--etcd A B` reads as `--etcd A --etcd B`. */
enum akin_code akin_etcd_flags_check(struct akin_args *args, const char *const *dependents, struct akin_err *err);

enum akin_code akin_etcd_flags_open(const struct akin_args *args, struct akin_etcd **out, struct akin_err *err);
