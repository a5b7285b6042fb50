/* A subcommand is a table: its operands, its flags and a function. Parsing, --help, the manual page and shell
 * completion all come from that table.
 *
 * To add one, define `const struct akin_command akin_NAME_command` in cli/commands/NAME.c and list it in
 * cli/commands/table.def. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/err.h"

enum akin_flag_type {
    AKIN_FLAG_SWITCH,   /* takes no value; --name=false turns off one that a variable set */
    AKIN_FLAG_TEXT,     /* UTF-8 */
    AKIN_FLAG_PATH,     /* any bytes, not empty; the shell completes file names */
    AKIN_FLAG_UINT,     /* a whole number from min to max */
    AKIN_FLAG_NUMBER,   /* a finite number from min to max */
    AKIN_FLAG_DURATION, /* 250ms, 30s, 5m, 1h; a bare number is seconds */
};

/* A flag that is not on the command line is read from AKIN_NAME: --token-file from AKIN_TOKEN_FILE. A table of
 * flags ends with {0}. */
struct akin_flag {
    const char *name; /* without the dashes */
    char letter;      /* its short form, or 0 */
    enum akin_flag_type type;
    const char *value;    /* what help calls the value, such as "FILE" */
    const char *help;     /* a phrase with no full stop; help adds the default and whether it repeats */
    const char *fallback; /* the default, as a user would type it; may be NULL */
    const char *choices;  /* the only values allowed, as "a|b|c"; stands in for `value` */
    uint64_t min, max;    /* max 0 is no upper bound */
    bool repeat;          /* every occurrence counts; otherwise the last one wins */
    bool commas;          /* implies repeat, and each value is split at commas */
    bool required;
};

enum akin_section { AKIN_SECTION_SEARCH, AKIN_SECTION_DATA, AKIN_SECTION_SERVERS, AKIN_SECTION_OTHER };

struct akin_args;

#define AKIN_MANY SIZE_MAX

struct akin_command {
    const char *name;
    enum akin_section section; /* where `akin --help` lists it */
    const char *summary;       /* one phrase with no full stop */
    const char *operands;      /* such as "COLLECTION FILE..."; may be NULL. Those not named FILE must be UTF-8 */
    size_t min_operands, max_operands;
    const char *description;        /* paragraphs, parted by "\n\n"; a line that starts with a space is not wrapped */
    const char *examples;           /* one command a line; may be NULL */
    const struct akin_flag *flags;  /* may be NULL */
    const struct akin_flag *shared; /* a table that other commands use too, such as akin_client_flags; may be NULL */
    /* On failure the program prints err and exits 1, or 2 after akin_usage. An empty message prints nothing. */
    enum akin_code (*run)(struct akin_args *args, struct akin_err *err);
};

/* Every command, then NULL. */
extern const struct akin_command *const akin_commands[];

/* NULL if there is none of that name. */
const struct akin_command *akin_command_find(const char *name);

/* The command's own flags and then its shared ones, by position; NULL past the last. */
const struct akin_flag *akin_command_flag(const struct akin_command *command, size_t position);

#define AKIN_COMMAND(name) extern const struct akin_command akin_##name##_command;
#include "cli/commands/table.def"
#undef AKIN_COMMAND
