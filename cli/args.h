/* A parsed command line. Every value was checked against its flag's table entry, so reading one cannot fail.
 * Naming a flag that the command does not declare is a bug, and asserts. */
#pragma once

#include "cli/command.h"
#include "lib/base/arena.h"

/* Where a flag's value came from, weakest first. */
enum akin_origin { AKIN_FROM_DEFAULT, AKIN_FROM_VARIABLE, AKIN_FROM_FLAG };

struct akin_strings {
    char **items;
    size_t count;
};

struct akin_args {
    const struct akin_command *command;
    struct akin_arena *arena; /* holds all of this, and lives until the program ends */
    char **operands;          /* followed by NULL */
    size_t operand_count;
    bool help;                  /* --help was given; nothing else has been checked */
    bool misused;               /* set by akin_usage */
    struct akin_client *client; /* set by akin_connect, and closed once the command returns */
    struct akin_setting *settings;
};

/* argv is what follows the subcommand's name. Any failure is wrong usage. */
enum akin_code akin_args_parse(struct akin_args *args, const struct akin_command *command, struct akin_arena *arena,
                               size_t argc, char *const *argv, struct akin_err *err);

/* Like akin_fail, for wrong usage: the program exits 2 and points at --help. */
enum akin_code akin_usage(struct akin_args *args, struct akin_err *err, const char *format, ...) AKIN_PRINTF(3);

enum akin_origin akin_arg_origin(const struct akin_args *args, const char *name);

/* Whether the user set the flag, on the command line or by its variable. */
static inline bool akin_arg_given(const struct akin_args *args, const char *name) {
    return akin_arg_origin(args, name) != AKIN_FROM_DEFAULT;
}

/* A flag that is not given and has no fallback reads as false, NULL, 0 or an empty list. */
bool akin_arg_switch(const struct akin_args *args, const char *name);
char *akin_arg_text(const struct akin_args *args, const char *name);
uint64_t akin_arg_uint(const struct akin_args *args, const char *name);
double akin_arg_number(const struct akin_args *args, const char *name);
int64_t akin_arg_duration(const struct akin_args *args, const char *name); /* nanoseconds */
struct akin_strings akin_arg_list(const struct akin_args *args, const char *name);

/* The variable that stands in for a flag, such as "AKIN_TOKEN_FILE". */
char *akin_flag_variable(struct akin_arena *arena, const struct akin_flag *flag);

/* The parts between separators, without spaces at their ends; empty ones are left out. */
struct akin_strings akin_split(struct akin_arena *arena, const char *text, char separator);

/* A whole text as a finite decimal number. */
bool akin_parse_number(const char *text, double *out);
