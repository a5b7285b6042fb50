#include "lib/membership/directory.h"

#include <pthread.h>
#include <string.h>

#include "lib/base/mem.h"

struct akin_directory {
    const ProtobufCServiceDescriptor *service;
    struct akin_channel_opts opts;
    pthread_mutex_t mutex;
    struct akin_channel **channels;
    size_t count, capacity;
};

enum akin_code akin_directory_open(const ProtobufCServiceDescriptor *service, const struct akin_channel_opts *opts,
                                   struct akin_directory **out, struct akin_err *err) {
    /* A channel reads its files when opened, and connects only when called. */
    struct akin_channel *unused;
    AKIN_TRY(akin_channel_open(service, "localhost:1", opts, &unused, err));
    akin_channel_free(unused);

    struct akin_directory *directory = akin_zalloc(1, sizeof *directory);
    directory->service = service;
    directory->opts = *opts;
    pthread_mutex_init(&directory->mutex, NULL);
    *out = directory;
    return AKIN_OK;
}

static enum akin_code find_or_open(struct akin_directory *directory, const char *address, struct akin_channel **out,
                                   struct akin_err *err) {
    for (size_t i = 0; i < directory->count; i++) {
        if (strcmp(akin_channel_name(directory->channels[i]), address) == 0) {
            *out = directory->channels[i];
            return AKIN_OK;
        }
    }
    AKIN_TRY(akin_channel_open(directory->service, address, &directory->opts, out, err));
    directory->channels =
        akin_grow(directory->channels, &directory->capacity, directory->count + 1, sizeof(struct akin_channel *));
    directory->channels[directory->count++] = *out;
    return AKIN_OK;
}

enum akin_code akin_directory_channel(struct akin_directory *directory, const char *address, struct akin_channel **out,
                                      struct akin_err *err) {
    pthread_mutex_lock(&directory->mutex);
    enum akin_code code = find_or_open(directory, address, out, err);
    pthread_mutex_unlock(&directory->mutex);
    return code;
}

void akin_directory_free(struct akin_directory *directory) {
    if (!directory)
        return;
    for (size_t i = 0; i < directory->count; i++)
        akin_channel_free(directory->channels[i]);
    free(directory->channels);
    pthread_mutex_destroy(&directory->mutex);
    free(directory);
}
