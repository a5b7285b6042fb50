#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/fields.h"
#include "cli/load/report.h"
#include "cli/read/source.h"
#include "cli/terminal.h"
#include "lib/base/clock.h"
#include "lib/pb/json.h"

static void note_on_stderr(void *context, const char *text) {
    (void)context;
    akin_note("%s", text);
}

/* In a dry run the choices are the result. */
static void note_on_stdout(void *context, const char *text) {
    (void)context;
    akin_progress_end();
    akin_say("%s", text);
}

static enum akin_code parse_renames(struct akin_args *args, struct akin_read_opts *opts, struct akin_err *err) {
    struct akin_strings items = akin_arg_list(args, "rename");
    opts->renames = AKIN_NEW(args->arena, struct akin_rename, items.count);
    for (size_t i = 0; i < items.count; i++) {
        const char *equals = strrchr(items.items[i], '=');
        if (!equals)
            return akin_usage(args, err, "--rename is \"%.200s\"; use COLUMN=FIELD", items.items[i]);
        char *column = akin_arena_copy(args->arena, items.items[i], (size_t)(equals - items.items[i]));
        struct akin_fields trial = {.arena = args->arena};
        if (strcmp(equals + 1, "id") == 0)
            opts->id_column = column;
        else if (akin_fields_add(&trial, equals + 1, "stored", err) != AKIN_OK)
            return akin_usage(args, err, "--rename: %s", err->message);
        else
            opts->renames[opts->rename_count++] = (struct akin_rename){column, equals + 1};
    }
    return AKIN_OK;
}

static enum akin_code parse_read_flags(struct akin_args *args, struct akin_read_opts *opts, struct akin_err *err) {
    const char *others = akin_arg_text(args, "others");
    const char *decimal = akin_arg_text(args, "decimal");
    *opts = (struct akin_read_opts){
        .format = akin_arg_text(args, "format"),
        .encoding = akin_arg_text(args, "encoding"),
        .decimal = (char)(!decimal                        ? 0
                          : strcmp(decimal, "comma") == 0 ? ','
                                                          : '.'),
        .header_line = akin_arg_uint(args, "header-line"),
        .columns = akin_arg_list(args, "columns"),
        .short_rows = akin_arg_switch(args, "short-rows"),
        .id_column = akin_arg_text(args, "id"),
        .skips = akin_arg_list(args, "skip"),
        .others = strcmp(others, "infer") == 0   ? AKIN_OTHERS_INFER
                  : strcmp(others, "store") == 0 ? AKIN_OTHERS_STORE
                                                 : AKIN_OTHERS_SKIP,
        .verbatim = akin_arg_given(args, "settings"),
        .note = akin_arg_switch(args, "dry-run") ? note_on_stdout : note_on_stderr,
    };
    const char *delimiter = akin_arg_text(args, "delimiter");
    if (delimiter && (strcmp(delimiter, "tab") == 0 || strcmp(delimiter, "\\t") == 0))
        delimiter = "\t";
    if (delimiter && (strlen(delimiter) != 1 || strchr("\"\n\r", *delimiter)))
        return akin_usage(args, err, "--delimiter is \"%.20s\"; use one character other than a quote, or tab",
                          delimiter);
    if (delimiter)
        opts->delimiter = *delimiter;
    if (opts->header_line && opts->columns.count)
        return akin_usage(args, err, "give --header-line or --columns, not both");
    return parse_renames(args, opts, err);
}

static enum akin_code read_settings(struct akin_arena *arena, const char *path, Akin__V1__Collection **out,
                                    struct akin_err *err) {
    enum { MAX_BYTES = 256 << 10 };
    char *text = akin_arena_zalloc(arena, MAX_BYTES + 1, 1);
    struct akin_source *source = NULL;
    size_t len = 0;
    bool read = akin_source_open(path, &source, err) == AKIN_OK &&
                akin_source_read(source, text, MAX_BYTES, &len, err) == AKIN_OK;
    akin_source_close(source);
    if (!read || akin_pb_from_json(arena, &akin__v1__collection__descriptor, (struct akin_bytes){text, len}, out,
                                   err) != AKIN_OK)
        return akin_err_wrap(err, "--settings %s", path);
    return AKIN_OK;
}

static enum akin_code parse_settings(struct akin_args *args, struct akin_target *target, struct akin_err *err) {
    Akin__V1__Collection *settings = AKIN_PB(args->arena, collection);
    struct akin_strings fields = akin_arg_list(args, "field");
    if (fields.count && akin_arg_given(args, "settings"))
        return akin_usage(args, err, "give --field or --settings, not both");
    settings->n_fields = fields.count;
    AKIN_TRY(akin_fields_parse(args, fields, &settings->fields, err));
    if (akin_arg_given(args, "settings"))
        AKIN_TRY(read_settings(args->arena, akin_arg_text(args, "settings"), &settings, err));
    settings->name = args->operands[0];
    target->set_clusters = akin_arg_given(args, "clusters");
    target->set_seed = akin_arg_given(args, "seed");
    if (target->set_clusters)
        settings->clusters = (uint32_t)akin_arg_uint(args, "clusters");
    if (target->set_seed)
        settings->seed = akin_arg_uint(args, "seed");
    target->settings = settings;
    return AKIN_OK;
}

/* A mistyped last file must not come to light after the others are stored. */
static enum akin_code check_files(struct akin_args *args, struct akin_strings paths, struct akin_err *err) {
    struct stat rejects = {0};
    if (akin_arg_given(args, "rejects"))
        (void)stat(akin_arg_text(args, "rejects"), &rejects);
    for (size_t i = 0; i < paths.count; i++) {
        const char *path = paths.items[i];
        bool piped = strcmp(path, "-") == 0;
        struct stat about;
        if (piped ? fstat(STDIN_FILENO, &about) != 0 : stat(path, &about) != 0 || access(path, R_OK) != 0)
            return akin_fail(err, AKIN_NOT_FOUND, "%s: cannot open it: %s", path, strerror(errno));
        if (S_ISDIR(about.st_mode))
            return akin_fail(err, AKIN_INVALID, "%s is a folder; name the files in it", path);
        if (S_ISREG(about.st_mode) && about.st_dev == rejects.st_dev && about.st_ino == rejects.st_ino)
            return akin_usage(args, err, "--rejects would overwrite %s, which is being loaded", path);
    }
    return AKIN_OK;
}

static bool holds_files(const char *path) {
    DIR *folder = opendir(path);
    size_t count = 0;
    while (folder && count <= 2 && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count > 2; /* besides . and .. */
}

/* A dry run creates nothing, and looks at a collection only if it is told where. */
static enum akin_code connect_if_needed(struct akin_args *args, bool dry_run, struct akin_err *err) {
    bool server = akin_arg_origin(args, "server") > akin_arg_origin(args, "data");
    bool folder = akin_arg_given(args, "data") && holds_files(akin_arg_text(args, "data"));
    if (dry_run && !server && !folder)
        return AKIN_OK;
    return akin_connect(args, dry_run ? AKIN_EXISTING_FOLDER : AKIN_CREATE_FOLDER, err);
}

static enum akin_code finish(struct akin_upload *upload, int64_t start, struct akin_err *err) {
    struct akin_target *target = upload->target;
    if (!upload->stored && (upload->bad || !(target->exists || target->settings->n_fields)))
        return akin_fail(err, AKIN_INVALID, upload->bad ? "every record is bad" : "found no records to load");
    if (upload->dry_run) {
        akin_report_dry_run(upload);
        return AKIN_OK;
    }
    AKIN_TRY(akin_target_publish(target, err));
    Akin__V1__RebuildResponse *build = NULL;
    if ((upload->stored || !target->was_empty) && akin_target_build(target, &build, err) != AKIN_OK)
        return akin_err_wrap(err, "the records are stored and searchable, but building the model failed");
    akin_report_load(upload, build, akin_now() - start);
    return AKIN_OK;
}

/* The cause comes first, then what is stored; the message left in err is empty. */
static enum akin_code stop(const struct akin_upload *upload, struct akin_err *err) {
    akin_note("akin: %s", err->message);
    akin_report_oddities(upload);
    akin_report_stop(upload);
    const struct akin_target *target = upload->target;
    if (!upload->dry_run && upload->stored && !upload->unsure)
        AKIN_TRY(akin_client_settle(target->client, target->settings->name, err));
    return akin_fail(err, AKIN_INVALID, "%s", "");
}

static enum akin_code load(struct akin_upload *upload, struct akin_err *err) {
    int64_t start = akin_now();
    if (akin_upload_run(upload, err) != AKIN_OK)
        return stop(upload, err);
    akin_report_oddities(upload);
    return finish(upload, start, err);
}

static enum akin_code run(struct akin_args *args, struct akin_err *err) {
    struct akin_strings paths = {args->operands + 1, args->operand_count - 1};
    struct akin_read_opts opts;
    struct akin_target target = {.fields.arena = args->arena};
    bool dry_run = akin_arg_switch(args, "dry-run");
    AKIN_TRY(parse_read_flags(args, &opts, err));
    AKIN_TRY(parse_settings(args, &target, err));
    AKIN_TRY(check_files(args, paths, err));
    AKIN_TRY(connect_if_needed(args, dry_run, err));
    target.client = args->client;
    AKIN_TRY(akin_target_open(&target, err));

    const char *rejects = akin_arg_text(args, "rejects");
    struct akin_upload upload = {
        .target = &target,
        .merge = akin_arg_switch(args, "merge"),
        .skip_bad = rejects || akin_arg_switch(args, "skip-bad"),
        .dry_run = dry_run,
        .rejects = {.path = rejects ? rejects : akin_arena_printf(args->arena, "%s.rejects.jsonl", args->operands[0]),
                    .chosen = rejects},
    };
    upload.import = akin_import_new(paths, &opts, &target.fields, upload.skip_bad && !dry_run);
    enum akin_code code = load(&upload, err);
    akin_import_free(upload.import);
    akin_rejects_close(&upload.rejects);
    akin_repeats_free(&upload.repeats);
    return code;
}

static const struct akin_flag flags[] = {
    {"field", .type = AKIN_FLAG_TEXT, .value = "NAME:TYPE", .help = "set a field's type instead of inferring it",
     .commas = true},
    {"others", .type = AKIN_FLAG_TEXT, .choices = "infer|store|skip", .fallback = "infer",
     .help = "what becomes of columns that match no field"},
    {"id", .type = AKIN_FLAG_TEXT, .value = "COLUMN", .help = "the column with the ids (default: id)"},
    {"rename", .type = AKIN_FLAG_TEXT, .value = "COLUMN=FIELD", .help = "put a column into this field", .repeat = true},
    {"skip", .type = AKIN_FLAG_TEXT, .value = "COLUMN,...", .help = "leave out these columns", .commas = true},
    {"dry-run", .help = "read the files, show the fields and the first records, and store nothing"},
    {"skip-bad", .help = "go on past bad records, and write them to a file"},
    {"rejects", .type = AKIN_FLAG_PATH, .value = "FILE",
     .help = "that file; implies --skip-bad (default: COLLECTION.rejects.jsonl)"},
    {"merge", .help = "keep the stored values of fields that a record leaves out"},
    {"settings", .type = AKIN_FLAG_PATH, .value = "FILE",
     .help = "take fields and settings from a file that 'akin export --settings' wrote"},
    {"clusters", .type = AKIN_FLAG_UINT, .value = "K", .help = "clusters in each clustering (default: by size)",
     .max = AKIN_MAX_CLUSTERS},
    {"seed", .type = AKIN_FLAG_UINT, .value = "S", .help = "chooses the clusterings' samples"},
    {"format", .type = AKIN_FLAG_TEXT, .choices = "jsonl|json|csv|tsv|bibtex|ris",
     .help = "the format (default: by content)"},
    {"encoding", .type = AKIN_FLAG_TEXT, .value = "NAME", .help = "the encoding, such as cp1251 (default: by content)"},
    {"delimiter", .type = AKIN_FLAG_TEXT, .value = "CHAR", .help = "what parts a table's cells, or tab"},
    {"decimal", .type = AKIN_FLAG_TEXT, .choices = "point|comma", .help = "the decimal mark in a table's numbers"},
    {"header-line", .type = AKIN_FLAG_UINT, .value = "N", .help = "the line of a table's header", .min = 1},
    {"columns", .type = AKIN_FLAG_TEXT, .value = "NAME,...", .help = "the columns of a table with no header",
     .commas = true},
    {"short-rows", .help = "let a table's rows leave out their last cells"},
    {0},
};

const struct akin_command akin_load_command = {
    .name = "load",
    .section = AKIN_SECTION_DATA,
    .summary = "store the records in files",
    .operands = "COLLECTION FILE...",
    .min_operands = 2,
    .max_operands = AKIN_MANY,
    .description =
        "Stores the records in the files, and makes the collection if it is new. It returns once all are on disk "
        "and searchable. A record replaces the one with its id, so loading a file twice adds nothing.\n\n"
        "It reads JSON Lines, JSON arrays, CSL-JSON, CSV, TSV, BibTeX, BibLaTeX and RIS, plain or compressed with "
        "gzip, zstd or xz. A FILE of - is standard input. It infers the fields and prints its choice. The types are "
        "english or another Snowball language, simple and names, which are scored; tag and number, for filters; "
        "and stored.\n\n"
        "At a bad record it stops, names the file and line, and says what it has stored.",
    .examples = "akin load papers papers.jsonl --data db\n"
                "akin load papers scopus.csv library.bib.gz --dry-run\n"
                "akin load shop items.csv --id sku --field name:simple --skip cost --skip-bad",
    .flags = flags,
    .shared = akin_client_flags,
    .run = run,
};
