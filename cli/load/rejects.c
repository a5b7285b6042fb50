#include "cli/load/rejects.h"

#include <errno.h>
#include <string.h>

#include "lib/base/escape.h"
#include "lib/base/mem.h"

static void open_file(struct akin_rejects *rejects) {
    enum { TRIES = 1000 };
    rejects->file = fopen(rejects->path, rejects->chosen ? "we" : "wxe");
    struct akin_buf name = {0};
    const char *extension = strrchr(rejects->path, '.');
    for (int copy = 2; !rejects->file && errno == EEXIST && copy < TRIES; copy++) {
        akin_buf_clear(&name);
        akin_buf_printf(&name, "%.*s-%d%s", (int)(extension - rejects->path), rejects->path, copy, extension);
        rejects->file = fopen(name.data, "wxe");
    }
    rejects->numbered = name.data;
    rejects->path = name.data ? name.data : rejects->path;
}

enum akin_code akin_rejects_add(struct akin_rejects *rejects, const char *file, const struct akin_item *item,
                                const char *problem, struct akin_err *err) {
    if (!rejects->file)
        open_file(rejects);
    if (!rejects->file)
        return akin_fail(err, AKIN_INVALID, "cannot write the bad records to %s: %s; --rejects names another file",
                         rejects->path, strerror(errno));
    struct akin_buf line = {0};
    akin_buf_text(&line, "{\"file\":");
    akin_json_string(&line, akin_bytes_of(file));
    akin_buf_printf(&line, ",\"line\":%zu,\"error\":", item->line);
    akin_json_string(&line, akin_bytes_of(problem));
    akin_buf_text(&line, ",\"text\":");
    akin_json_string(&line, item->text);
    akin_buf_text(&line, "}\n");
    bool written = fwrite(line.data, 1, line.len, rejects->file) == line.len && fflush(rejects->file) == 0;
    int cause = errno;
    akin_buf_free(&line);
    if (!written)
        return akin_fail(err, AKIN_EXHAUSTED, "cannot write to %s: %s", rejects->path, strerror(cause));
    rejects->count++;
    return AKIN_OK;
}

void akin_rejects_close(struct akin_rejects *rejects) {
    if (rejects->file)
        fclose(rejects->file);
    free(rejects->numbered);
}
