#include <string.h>

#include "cli/args.h"
#include "cli/terminal.h"

/* Every spelling of the flags that `wanted` picks, each after a separator. */
static void add_spellings(struct akin_buf *out, const struct akin_command *command,
                          bool (*wanted)(const struct akin_flag *)) {
    const struct akin_flag *flag;
    for (size_t i = 0; (flag = akin_command_flag(command, i)); i++) {
        if (wanted(flag) && flag->name[1])
            akin_buf_printf(out, " --%s", flag->name);
        if (wanted(flag) && flag->letter)
            akin_buf_printf(out, " -%c", flag->letter);
    }
}

static bool any_flag(const struct akin_flag *flag) {
    return flag->name != NULL;
}

static bool takes_path(const struct akin_flag *flag) {
    return flag->type == AKIN_FLAG_PATH;
}

static bool takes_value(const struct akin_flag *flag) {
    return flag->type != AKIN_FLAG_SWITCH;
}

static void add_choices(struct akin_buf *out, const char *choices) {
    for (const char *c = choices; *c; c++)
        akin_buf_char(out, (char)(*c == '|' ? ' ' : *c));
}

static bool has_file_operands(const struct akin_command *command) {
    return command->operands && strstr(command->operands, "FILE");
}

static void add_bash_case(struct akin_buf *out, const struct akin_command *command) {
    akin_buf_printf(out, "    %s)\n        flags='--help", command->name);
    add_spellings(out, command, any_flag);
    akin_buf_text(out, "'\n        valued='");
    add_spellings(out, command, takes_value);
    akin_buf_text(out, " '\n        paths='");
    add_spellings(out, command, takes_path);
    akin_buf_text(out, " '\n");
    const struct akin_flag *flag;
    for (size_t i = 0; (flag = akin_command_flag(command, i)); i++) {
        if (flag->choices) {
            akin_buf_printf(out, "        [[ $previous == --%s ]] && choices='", flag->name);
            add_choices(out, flag->choices);
            akin_buf_text(out, "'\n");
        }
    }
    akin_buf_printf(out, "        files=%s\n        ;;\n", has_file_operands(command) ? "yes" : "");
}

static void add_bash(struct akin_buf *out) {
    akin_buf_text(out, "_akin() {\n"
                       "    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}\n"
                       "    local flags='' valued='' paths='' choices='' files=''\n"
                       "    local commands='");
    for (const struct akin_command *const *command = akin_commands; *command; command++)
        akin_buf_printf(out, "%s ", (*command)->name);
    akin_buf_text(out, "'\n"
                       "    # Bash splits --flag=value into three words.\n"
                       "    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
                       "    [[ $word == = ]] && word=''\n"
                       "    case ${COMP_WORDS[1]} in\n");
    for (const struct akin_command *const *command = akin_commands; *command; command++)
        add_bash_case(out, *command);
    akin_buf_text(out, "    esac\n"
                       "    if [[ $COMP_CWORD == 1 || $previous == help ]]; then\n"
                       "        choices=\"$commands --help --version\" files=''\n"
                       "    elif [[ $paths == *\" $previous \"* ]]; then\n"
                       "        files=yes\n"
                       "    elif [[ $valued == *\" $previous \"* ]]; then\n"
                       "        files=''\n"
                       "    elif [[ $word == -* ]]; then\n"
                       "        choices=$flags files=''\n"
                       "    fi\n"
                       "    if [[ $files ]]; then\n"
                       "        compopt -o filenames 2>/dev/null\n"
                       "        mapfile -t COMPREPLY < <(compgen -f -- \"$word\")\n"
                       "    else\n"
                       "        mapfile -t COMPREPLY < <(compgen -W \"$choices\" -- \"$word\")\n"
                       "    fi\n"
                       "}\n"
                       "complete -F _akin akin\n");
}

/* Text for the inside of single quotes in zsh, with what _arguments treats specially escaped. */
static void add_zsh_text(struct akin_buf *out, const char *text) {
    for (const char *c = text; *c; c++) {
        if (*c == '\'')
            akin_buf_text(out, "'\\''");
        else
            akin_buf_printf(out, "%s%c", strchr("[]:\\", *c) ? "\\" : "", *c);
    }
}

static void add_zsh_flag(struct akin_buf *out, const struct akin_flag *flag) {
    akin_buf_printf(out, " \\\n        '%s%s%s%s[", flag->repeat || flag->commas ? "*" : "", flag->name[1] ? "--" : "-",
                    flag->name, takes_value(flag) ? "=" : "");
    add_zsh_text(out, flag->help);
    akin_buf_char(out, ']');
    if (flag->choices) {
        akin_buf_text(out, ":value:(");
        add_choices(out, flag->choices);
        akin_buf_char(out, ')');
    } else if (takes_value(flag)) {
        akin_buf_text(out, takes_path(flag) ? ":path:_files" : ":value: ");
    }
    akin_buf_char(out, '\'');
}

static void add_zsh(struct akin_buf *out) {
    akin_buf_text(out, "#compdef akin\nif ((CURRENT == 2)); then\n    local -a subcommands=(\n");
    for (const struct akin_command *const *command = akin_commands; *command; command++) {
        akin_buf_printf(out, "        '%s:", (*command)->name);
        add_zsh_text(out, (*command)->summary);
        akin_buf_text(out, "'\n");
    }
    akin_buf_text(out, "    )\n    _describe command subcommands\n    return\nfi\n"
                       "shift words\n((CURRENT--))\ncase $words[1] in\n");
    for (const struct akin_command *const *command = akin_commands; *command; command++) {
        akin_buf_printf(out, "%s)\n    _arguments -S '*:argument:%s'", (*command)->name,
                        has_file_operands(*command) ? "_files" : " ");
        const struct akin_flag *flag;
        for (size_t i = 0; (flag = akin_command_flag(*command, i)); i++)
            add_zsh_flag(out, flag);
        akin_buf_text(out, "\n    ;;\n");
    }
    akin_buf_text(out, "esac\n");
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    const char *shell = args->operands[0];
    struct akin_buf script = {0};
    if (strcmp(shell, "bash") == 0)
        add_bash(&script);
    else if (strcmp(shell, "zsh") == 0)
        add_zsh(&script);
    else
        return akin_usage(args, err, "SHELL is \"%.200s\"; use bash or zsh", shell);
    akin_out_bytes(akin_buf_bytes(&script));
    akin_buf_free(&script);
    return AKIN_OK;
}

const struct akin_command akin_completion_command = {
    .name = "completion",
    .section = AKIN_SECTION_OTHER,
    .summary = "print the completion script for bash or zsh",
    .operands = "SHELL",
    .min_operands = 1,
    .max_operands = 1,
    .description = "Prints a script that completes commands, flags and file names. SHELL is bash or zsh. An installed "
                   "Akin has both scripts in place already.",
    .examples = "source <(akin completion bash)\n"
                "akin completion zsh > \"${fpath[1]}/_akin\"",
    .run = run,
};
