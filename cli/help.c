#include "cli/help.h"

#include <string.h>

#include "cli/suggest.h"
#include "cli/terminal.h"
#include "lib/base/mem.h"

enum { WIDEST = 100, FLAG_COLUMN = 30 };

const char akin_help_conventions[] =
    "Client commands call the server at --server HOST:PORT (default 127.0.0.1:7700), or open a data folder "
    "themselves with --data DIR. Flags may come anywhere after the command, and -- ends them. A flag that is not "
    "given is read from its variable: --token-file from AKIN_TOKEN_FILE.\n\n"
    "Results go to standard output; progress and errors to standard error. The exit code is 0 on success, 1 on "
    "failure and 2 on wrong usage.";

char *akin_help_synopsis(struct akin_arena *arena, const struct akin_command *command) {
    char *text = akin_arena_printf(arena, "akin %s", command->name);
    if (command->operands)
        text = akin_arena_printf(arena, "%s %s", text, command->operands);
    const struct akin_flag *flag;
    for (size_t i = 0; (flag = akin_command_flag(command, i)); i++)
        if (flag->required)
            text = akin_arena_printf(arena, "%s --%s %s", text, flag->name, flag->value);
    return akin_command_flag(command, 0) ? akin_arena_printf(arena, "%s [flags]", text) : text;
}

char *akin_help_flag_label(struct akin_arena *arena, const struct akin_flag *flag) {
    char *label = akin_arena_printf(arena, "--%s", flag->name);
    if (flag->letter)
        label = flag->name[1] ? akin_arena_printf(arena, "-%c, %s", flag->letter, label) : label + 1;
    const char *value = flag->choices ? flag->choices : flag->value;
    return value ? akin_arena_printf(arena, "%s %s", label, value) : label;
}

char *akin_help_flag_text(struct akin_arena *arena, const struct akin_flag *flag) {
    const char *fallback = flag->fallback ? akin_arena_printf(arena, " (default %s)", flag->fallback) : "";
    return akin_arena_printf(arena, "%s%s%s", flag->help, fallback, flag->repeat ? "; may be repeated" : "");
}

/* The command for what other tools call by another name, or NULL. */
static const char *our_word_for(const char *name) {
    static const char *const pairs[][2] = {
        {"add", "load"},        {"import", "load"},        {"index", "load"},    {"upsert", "load"},
        {"find", "search"},     {"query", "search"},       {"list", "status"},   {"ls", "status"},
        {"describe", "status"}, {"collections", "status"}, {"remove", "delete"}, {"rename", "update"},
        {"dump", "export"},     {"start", "serve"},
    };
    for (size_t i = 0; i < AKIN_COUNT(pairs); i++)
        if (strcmp(name, pairs[i][0]) == 0)
            return pairs[i][1];
    return NULL;
}

enum akin_code akin_help_unknown_command(struct akin_args *args, const char *name, struct akin_err *err) {
    if (name[0] == '-')
        return akin_usage(args, err, "the command comes first, and flags such as %.200s after it", name);
    struct akin_suggestion suggestion = {.typed = name, .best = our_word_for(name)};
    for (const struct akin_command *const *command = akin_commands; *command; command++)
        akin_suggest(&suggestion, (*command)->name);
    if (suggestion.best)
        return akin_usage(args, err, "unknown command \"%s\"; did you mean \"%s\"?", name, suggestion.best);
    return akin_usage(args, err, "unknown command \"%.200s\"", name);
}

/* Appends one line's words from column `indent`, where the output already stands. */
static void wrap_line(struct akin_buf *out, const char *text, size_t len, size_t indent) {
    size_t terminal = akin_terminal_width(stdout), width = terminal ? AKIN_MIN(terminal, WIDEST) : WIDEST;
    size_t column = indent;
    for (size_t at = 0; at < len;) {
        size_t word = strcspn(text + at, " \n");
        if (column > indent && column + 1 + word > width) {
            akin_buf_printf(out, "\n%*s", (int)indent, "");
            column = indent;
        } else if (column > indent) {
            akin_buf_char(out, ' ');
            column++;
        }
        akin_buf_add(out, text + at, word);
        column += word;
        at += word + 1;
    }
    akin_buf_char(out, '\n');
}

static void add_paragraphs(struct akin_buf *out, const char *text) {
    akin_buf_char(out, '\n');
    while (*text) {
        size_t len = strcspn(text, "\n");
        if (*text == ' ')
            akin_buf_printf(out, "%.*s\n", (int)len, text);
        else
            wrap_line(out, text, len, 0);
        text += len + (text[len] == '\n');
    }
}

static void add_heading(struct akin_buf *out, const char *heading) {
    akin_buf_char(out, '\n');
    akin_styled(out, stdout, AKIN_BOLD, heading);
    akin_buf_char(out, '\n');
}

static void add_entry(struct akin_buf *out, const char *label, const char *text, size_t column) {
    size_t used = 2 + strlen(label);
    akin_buf_printf(out, "  %s", label);
    if (used + 2 > column) {
        akin_buf_char(out, '\n');
        used = 0;
    }
    akin_buf_printf(out, "%*s", (int)(column - used), "");
    wrap_line(out, text, strlen(text), column);
}

static void add_flags(struct akin_buf *out, struct akin_arena *arena, const char *heading,
                      const struct akin_flag *flags) {
    if (!flags)
        return;
    add_heading(out, heading);
    for (const struct akin_flag *flag = flags; flag->name; flag++)
        add_entry(out, akin_help_flag_label(arena, flag), akin_help_flag_text(arena, flag), FLAG_COLUMN);
}

void akin_help_overview(struct akin_buf *out) {
    static const char *const sections[] = {[AKIN_SECTION_SEARCH] = "Searching:",
                                           [AKIN_SECTION_DATA] = "Records and collections:",
                                           [AKIN_SECTION_SERVERS] = "Servers:",
                                           [AKIN_SECTION_OTHER] = "Other:"};
    akin_buf_text(out, "Akin finds the records most like a query, with field weights chosen per query.\n\n"
                       "Usage: akin COMMAND [arguments] [flags]\n"
                       "       akin COMMAND --help\n"
                       "       akin --version\n");
    for (size_t section = 0; section < AKIN_COUNT(sections); section++) {
        add_heading(out, sections[section]);
        for (const struct akin_command *const *command = akin_commands; *command; command++)
            if ((*command)->section == section)
                add_entry(out, (*command)->name, (*command)->summary, 15);
    }
    add_heading(out, "To start:");
    akin_buf_text(out, "  akin load papers papers.jsonl --data db\n"
                       "  akin search papers \"graph clustering\" -w title=0.6,abstract=0.4 --data db\n");
    add_paragraphs(out, akin_help_conventions);
}

void akin_help_for(struct akin_buf *out, struct akin_arena *arena, const struct akin_command *command) {
    akin_buf_printf(out, "Usage: %s\n", akin_help_synopsis(arena, command));
    add_paragraphs(out, command->description ? command->description : command->summary);
    add_flags(out, arena, "Flags:", command->flags);
    add_flags(out, arena, "Common flags:", command->shared);
    if (command->examples) {
        add_heading(out, "Examples:");
        struct akin_strings examples = akin_split(arena, command->examples, '\n');
        for (size_t i = 0; i < examples.count; i++)
            akin_buf_printf(out, "  %s\n", examples.items[i]);
    }
}
