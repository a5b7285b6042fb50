#include "cli/help.h"
#include "cli/terminal.h"

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    const char *name = args->operands[0];
    const struct akin_command *command = name ? akin_command_find(name) : NULL;
    if (name && !command)
        return akin_help_unknown_command(args, name, err);

    struct akin_buf text = {0};
    if (akin_arg_switch(args, "man"))
        akin_help_manual(&text, args->arena);
    else if (command)
        akin_help_for(&text, args->arena, command);
    else
        akin_help_overview(&text);
    akin_out_bytes(akin_buf_bytes(&text));
    akin_buf_free(&text);
    return AKIN_OK;
}

static const struct akin_flag flags[] = {
    {.name = "man", .help = "print the manual page, in roff"},
    {0},
};

const struct akin_command akin_help_command = {
    .name = "help",
    .section = AKIN_SECTION_OTHER,
    .summary = "describe a command",
    .operands = "[COMMAND]",
    .max_operands = 1,
    .description = "Lists the commands, or describes one.",
    .examples = "akin help search\n"
                "akin help --man | man -l -",
    .flags = flags,
    .run = run,
};
