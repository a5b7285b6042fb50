#include "lib/store/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/arena.h"
#include "lib/base/limits.h"
#include "lib/base/mem.h"

#define MARKER "AKIN"
#define MARKER_DRAFT "AKIN.new"
#define MARKER_HEAD "Akin data folder\n"

struct akin_folder {
    struct akin_arena arena;
    const char *path;
    int fd; /* holds the lock */
    unsigned shards;
};

static enum akin_code system_error(const char *action, const char *path, struct akin_err *err) {
    return akin_fail(err, AKIN_PRECONDITION, "cannot %s the data folder %s: %s", action, path, strerror(errno));
}

static enum akin_code no_data(const char *path, struct akin_err *err) {
    return akin_fail(err, AKIN_NOT_FOUND, "there is no Akin data in %s; `akin load` makes some", path);
}

static void sync_folder(const char *path) {
    int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
}

/* Like mkdir -p; opening the folder reports any failure. A new folder lasts only once its parent is synced. */
static void make_folders(struct akin_arena *arena, const char *path) {
    int failure = 0;
    for (size_t len = 1; len <= strlen(path); len++) {
        if (path[len] != '/' && path[len] != '\0')
            continue;
        const char *prefix = akin_arena_copy(arena, path, len);
        if (mkdir(prefix, 0777) == 0)
            sync_folder(akin_arena_printf(arena, "%s/..", prefix));
        else if (errno != EEXIST && !failure)
            failure = errno;
    }
    errno = failure;
}

/* A new volume comes with lost+found, and an interrupted start may have left the marker's draft. */
static enum akin_code check_empty(const struct akin_folder *folder, struct akin_err *err) {
    static const char *const harmless[] = {".", "..", "lost+found", MARKER_DRAFT};
    DIR *listing = opendir(folder->path);
    if (!listing)
        return system_error("list", folder->path, err);
    enum akin_code code = AKIN_OK;
    for (struct dirent *entry; code == AKIN_OK && (entry = readdir(listing));) {
        size_t i = 0;
        while (i < AKIN_COUNT(harmless) && strcmp(entry->d_name, harmless[i]) != 0)
            i++;
        if (i == AKIN_COUNT(harmless))
            code = akin_fail(
                err, AKIN_PRECONDITION,
                "%s is not an Akin data folder, and holds other files such as \"%s\"; name a new or empty one",
                folder->path, entry->d_name);
    }
    closedir(listing);
    return code;
}

static enum akin_code write_marker(struct akin_folder *folder, const struct akin_folder_opts *opts,
                                   struct akin_err *err) {
    folder->shards = opts->shards;
    int fd = openat(folder->fd, MARKER_DRAFT, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    bool written =
        fd >= 0 &&
        dprintf(fd, MARKER_HEAD "format %d\nrole %s\nshards %u\n", AKIN_STORE_FORMAT, opts->role, opts->shards) > 0 &&
        fsync(fd) == 0 && renameat(folder->fd, MARKER_DRAFT, folder->fd, MARKER) == 0 && fsync(folder->fd) == 0;
    enum akin_code code = written ? AKIN_OK : system_error("write to", folder->path, err);
    if (fd >= 0)
        close(fd);
    return code;
}

/* The rest of the marker's line that starts with this name; "" if there is none. */
static const char *marker_value(struct akin_arena *arena, const char *marker, const char *name) {
    const char *line = strstr(marker, akin_arena_printf(arena, "\n%s ", name));
    const char *value = line ? line + strlen(name) + 2 : "";
    return akin_arena_copy(arena, value, strcspn(value, "\n"));
}

static enum akin_code check_marker(struct akin_folder *folder, const char *marker, const char *wanted_role,
                                   struct akin_err *err) {
    unsigned long format = strtoul(marker_value(&folder->arena, marker, "format"), NULL, 10);
    unsigned long shards = strtoul(marker_value(&folder->arena, marker, "shards"), NULL, 10);
    const char *role = marker_value(&folder->arena, marker, "role");
    if (format > AKIN_STORE_FORMAT)
        return akin_fail(err, AKIN_PRECONDITION,
                         "the data folder %s has format version %lu, and this Akin knows up to %d; upgrade Akin",
                         folder->path, format, AKIN_STORE_FORMAT);
    if (strncmp(marker, MARKER_HEAD, strlen(MARKER_HEAD)) != 0 || format == 0 || shards > AKIN_SLOTS || !*role)
        return akin_fail(err, AKIN_PRECONDITION, "%s is not an Akin data folder: its file " MARKER " is damaged",
                         folder->path);
    if (strcmp(role, wanted_role) != 0)
        return akin_fail(err, AKIN_PRECONDITION, "the data folder %s belongs to `akin %s`", folder->path, role);
    folder->shards = (unsigned)shards;
    return AKIN_OK;
}

static enum akin_code lock_and_check(struct akin_folder *folder, const struct akin_folder_opts *opts,
                                     struct akin_err *err) {
    if (!*opts->path)
        return akin_fail(err, AKIN_INVALID, "the data folder's name is empty");
    if (opts->create && access(opts->path, F_OK) != 0) {
        make_folders(&folder->arena, opts->path);
        if (errno)
            return system_error("make", opts->path, err);
    }
    folder->fd = open(opts->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->fd < 0)
        return errno == ENOENT ? no_data(opts->path, err) : system_error("open", opts->path, err);
    if (flock(folder->fd, LOCK_EX | LOCK_NB) != 0)
        return errno != EWOULDBLOCK
                   ? system_error("lock", opts->path, err)
                   : akin_fail(err, AKIN_PRECONDITION,
                               "the data folder %s is locked by another process; if that is a server, use --server",
                               opts->path);

    int fd = openat(folder->fd, MARKER, O_RDONLY | O_CLOEXEC);
    if (fd < 0 && errno != ENOENT)
        return system_error("read", opts->path, err);
    if (fd < 0) {
        AKIN_TRY(check_empty(folder, err));
        return opts->create ? write_marker(folder, opts, err) : no_data(opts->path, err);
    }
    char marker[512];
    ssize_t len = read(fd, marker, sizeof marker - 1);
    close(fd);
    marker[AKIN_MAX(len, 0)] = '\0';
    return check_marker(folder, marker, opts->role, err);
}

enum akin_code akin_folder_open(const struct akin_folder_opts *opts, struct akin_folder **out, struct akin_err *err) {
    struct akin_folder *folder = akin_zalloc(1, sizeof *folder);
    folder->fd = -1;
    folder->path = akin_arena_strdup(&folder->arena, opts->path);
    if (lock_and_check(folder, opts, err) != AKIN_OK) {
        akin_folder_close(folder);
        return err->code;
    }
    *out = folder;
    return AKIN_OK;
}

unsigned akin_folder_shards(const struct akin_folder *folder) {
    return folder->shards;
}

const char *akin_folder_path(struct akin_folder *folder, const char *format, ...) {
    char name[64];
    va_list args;
    va_start(args, format);
    vsnprintf(name, sizeof name, format, args);
    va_end(args);
    return akin_arena_printf(&folder->arena, "%s/%s", folder->path, name);
}

void akin_folder_close(struct akin_folder *folder) {
    if (!folder)
        return;
    if (folder->fd >= 0)
        close(folder->fd);
    akin_arena_free(&folder->arena);
    free(folder);
}
