#include <string.h>

#include "cli/client.h"
#include "cli/help.h"

/* One line of text that roff takes literally. */
static void add_line(struct akin_buf *out, const char *text, size_t len) {
    if (*text == '.')
        akin_buf_text(out, "\\&");
    for (size_t i = 0; i < len; i++) {
        if (text[i] == '-')
            akin_buf_text(out, "\\-");
        else if (text[i] == '\\')
            akin_buf_text(out, "\\e");
        else if (text[i] == '\'')
            akin_buf_text(out, "\\(aq");
        else
            akin_buf_char(out, text[i]);
    }
    akin_buf_char(out, '\n');
}

static void add_text(struct akin_buf *out, const char *request, const char *text) {
    akin_buf_printf(out, "%s\n", request);
    while (*text) {
        size_t len = strcspn(text, "\n");
        if (len == 0)
            akin_buf_text(out, ".PP\n");
        else
            add_line(out, text, len);
        text += len + (text[len] == '\n');
    }
}

static void add_flags(struct akin_buf *out, struct akin_arena *arena, const struct akin_flag *flags) {
    for (const struct akin_flag *flag = flags; flag && flag->name; flag++) {
        add_text(out, ".TP\n.B", akin_help_flag_label(arena, flag));
        const char *text = akin_help_flag_text(arena, flag);
        add_line(out, text, strlen(text));
    }
}

static void add_command(struct akin_buf *out, struct akin_arena *arena, const struct akin_command *command) {
    add_text(out, ".SS", akin_help_synopsis(arena, command));
    add_text(out, ".PP", command->description ? command->description : command->summary);
    add_flags(out, arena, command->flags);
    if (command->shared == akin_client_flags)
        add_text(out, ".PP", "Takes the client flags.");
    else
        add_flags(out, arena, command->shared);
    if (command->examples) {
        add_text(out, ".PP\n.RS\n.EX", command->examples);
        akin_buf_text(out, ".EE\n.RE\n");
    }
}

void akin_help_manual(struct akin_buf *out, struct akin_arena *arena) {
    akin_buf_text(out, ".TH AKIN 1 \"\" \"Akin " AKIN_VERSION "\" \"User Commands\"\n.nh\n.ad l\n");
    add_text(out, ".SH NAME", "akin - find similar records, with field weights chosen per query");
    add_text(out, ".SH SYNOPSIS", "akin COMMAND [arguments] [flags]\n\nakin COMMAND --help\n\nakin --version");
    add_text(out, ".SH DESCRIPTION",
             "Akin stores records that have several text fields, and finds those most like a text or like other "
             "records. Each query says how much each field counts.");
    add_text(out, ".PP", akin_help_conventions);
    akin_buf_text(out, ".SH CLIENT FLAGS\n");
    add_flags(out, arena, akin_client_flags);
    akin_buf_text(out, ".SH COMMANDS\n");
    for (const struct akin_command *const *command = akin_commands; *command; command++)
        add_command(out, arena, *command);
    add_text(out, ".SH ENVIRONMENT",
             "Each flag has a variable: AKIN_, then its name in capitals with _ for -. A flag beats its variable, and "
             "an empty variable counts as not set.\n\nNO_COLOR turns colour off.");
}
