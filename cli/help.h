/* Everything that describes the commands, made from their tables. */
#pragma once

#include "cli/args.h"
#include "lib/base/buf.h"

/* What `akin --help` shows. */
void akin_help_overview(struct akin_buf *out);

/* What `akin COMMAND --help` shows. */
void akin_help_for(struct akin_buf *out, struct akin_arena *arena, const struct akin_command *command);

/* The manual page akin(1), in roff. */
void akin_help_manual(struct akin_buf *out, struct akin_arena *arena);

/* "akin load COLLECTION FILE... [flags]", with the required flags spelt out. */
char *akin_help_synopsis(struct akin_arena *arena, const struct akin_command *command);

/* "-w, --weights FIELD=WEIGHT,..." */
char *akin_help_flag_label(struct akin_arena *arena, const struct akin_flag *flag);

/* The flag's help, with its default and whether it repeats. */
char *akin_help_flag_text(struct akin_arena *arena, const struct akin_flag *flag);

/* Wrong usage, with the nearest name if there is one. */
enum akin_code akin_help_unknown_command(struct akin_args *args, const char *name, struct akin_err *err);

/* Paragraphs that hold for every command. */
extern const char akin_help_conventions[];
