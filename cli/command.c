#include "cli/command.h"

#include <string.h>

const struct akin_command *const akin_commands[] = {
#define AKIN_COMMAND(name) &akin_##name##_command,
#include "cli/commands/table.def"
#undef AKIN_COMMAND
    NULL,
};

const struct akin_command *akin_command_find(const char *name) {
    for (const struct akin_command *const *command = akin_commands; *command; command++)
        if (strcmp((*command)->name, name) == 0)
            return *command;
    return NULL;
}

const struct akin_flag *akin_command_flag(const struct akin_command *command, size_t position) {
    const struct akin_flag *tables[] = {command->flags, command->shared};
    for (size_t t = 0; t < 2; t++)
        for (const struct akin_flag *flag = tables[t]; flag && flag->name; flag++)
            if (position-- == 0)
                return flag;
    return NULL;
}
