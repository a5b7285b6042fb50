#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "cli/client.h"
#include "cli/help.h"
#include "cli/terminal.h"

enum { EXIT_OK, EXIT_FAILED, EXIT_MISUSED };

static void prepare_process(void) {
    /* A closed pipe or a file size limit is an error to report, not a reason to die with the store open. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* Were a standard stream closed, a file of the store would take its number and receive our output. These
     * stand-ins are open the wrong way round, so using them still fails. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

static void print_help(const struct akin_args *args) {
    struct akin_buf text = {0};
    if (args->command)
        akin_help_for(&text, args->arena, args->command);
    else
        akin_help_overview(&text);
    akin_out_bytes(akin_buf_bytes(&text));
    akin_buf_free(&text);
}

static enum akin_code dispatch(struct akin_args *args, size_t argc, char **argv, struct akin_err *err) {
    if (argc == 0)
        return akin_usage(args, err, "give a command, such as load, search or serve");
    if (strcmp(argv[0], "--version") == 0 || strcmp(argv[0], "version") == 0) {
        akin_say("akin " AKIN_VERSION);
        return AKIN_OK;
    }
    if (strcmp(argv[0], "--help") != 0 && strcmp(argv[0], "-h") != 0) {
        const struct akin_command *command = akin_command_find(argv[0]);
        if (!command)
            return akin_help_unknown_command(args, argv[0], err);
        AKIN_TRY(akin_args_parse(args, command, args->arena, argc - 1, argv + 1, err));
        if (!args->help)
            return command->run(args, err);
    }
    print_help(args);
    return AKIN_OK;
}

static int report(const struct akin_args *args, const struct akin_err *err) {
    if (err->message[0])
        akin_note("akin: %s", err->message);
    if (!args->misused)
        return EXIT_FAILED;
    if (args->command) {
        akin_note("Usage: %s", akin_help_synopsis(args->arena, args->command));
        akin_note("Run 'akin %s --help' for more.", args->command->name);
    } else {
        akin_note("Usage: akin COMMAND [arguments] [flags]");
        akin_note("Run 'akin --help' for the commands.");
    }
    return EXIT_MISUSED;
}

int main(int argc, char **argv) {
    prepare_process();
    struct akin_arena arena = {0};
    struct akin_args args = {.arena = &arena};
    struct akin_err err = {0};

    enum akin_code code = dispatch(&args, argc > 0 ? (size_t)argc - 1 : 0, argv + 1, &err);
    akin_progress_end();
    if (code == AKIN_OK)
        code = akin_out_flush(&err);
    int status = code == AKIN_OK ? EXIT_OK : report(&args, &err);

    akin_client_close(args.client);
    akin_arena_free(&arena);
    return status;
}
