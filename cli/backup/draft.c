#include "cli/backup/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/mem.h"

/* Static, for the signal handler. Removing it after the rename finds nothing, which is harmless. */
static char temporary[PATH_MAX];

static void interrupted(int number) {
    unlink(temporary);
    signal(number, SIG_DFL);
    raise(number);
}

static void remove_on_interrupt(void) {
    const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < AKIN_COUNT(numbers); i++)
        if (signal(numbers[i], interrupted) == SIG_IGN)
            signal(numbers[i], SIG_IGN); /* as under nohup */
}

static enum akin_code failed(const char *path, struct akin_err *err) {
    if (errno == EEXIST)
        return akin_fail(err, AKIN_EXISTS, "%s exists; give another name, or --overwrite", path);
    return akin_fail(err, AKIN_INTERNAL, "cannot write %s: %s", path, strerror(errno));
}

enum akin_code akin_draft_open(struct akin_draft *draft, const char *path, bool overwrite, struct akin_err *err) {
    struct stat existing;
    if (lstat(path, &existing) == 0) {
        if (!S_ISREG(existing.st_mode))
            return akin_fail(err, AKIN_INVALID, "%s is not a regular file; name a file, or - for standard output",
                             path);
        errno = EEXIST;
        if (!overwrite)
            return failed(path, err);
    }
    errno = ENAMETOOLONG;
    if ((size_t)snprintf(temporary, sizeof temporary, "%s.partial-XXXXXX", path) >= sizeof temporary)
        return failed(path, err);
    int fd = mkostemp(temporary, O_CLOEXEC);
    if (fd < 0)
        return failed(path, err);
    remove_on_interrupt();

    *draft = (struct akin_draft){fdopen(fd, "wb"), path, overwrite};
    if (draft->stream)
        return AKIN_OK;
    enum akin_code code = failed(path, err);
    close(fd);
    unlink(temporary);
    return code;
}

static bool give_name(const struct akin_draft *draft) {
    if (!draft->overwrite) {
        if (renameat2(AT_FDCWD, temporary, AT_FDCWD, draft->path, RENAME_NOREPLACE) == 0)
            return true;
        /* Network file systems lack the flag; there the check at the start has to do. */
        if (errno != EINVAL && errno != ENOSYS)
            return false;
    }
    return rename(temporary, draft->path) == 0;
}

static enum akin_code sync_folder(const char *path, struct akin_err *err) {
    char *copy = akin_strdup(path);
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    /* A folder that cannot be listed, or a file system that cannot sync one, allows no better. */
    enum akin_code code = fd < 0 || fsync(fd) == 0 || errno == EINVAL ? AKIN_OK : failed(path, err);
    if (fd >= 0)
        close(fd);
    free(copy);
    return code;
}

enum akin_code akin_draft_publish(struct akin_draft *draft, struct akin_err *err) {
    if (fflush(draft->stream) != 0 || fsync(fileno(draft->stream)) != 0 || !give_name(draft))
        return failed(draft->path, err);
    return sync_folder(draft->path, err);
}

void akin_draft_close(struct akin_draft *draft) {
    fclose(draft->stream);
    unlink(temporary);
}
