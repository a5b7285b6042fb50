/* A static file that is compiled into the program. */
#pragma once

#include <stddef.h>

struct akin_asset {
    const char *path;         /* as in the URL, such as "/" or "/console.js" */
    const char *content_type; /* such as "text/html; charset=utf-8" */
    const char *bytes;
    size_t len;
};

/* NULL if no file has that path. */
typedef const struct akin_asset *(*akin_asset_fn)(const char *path);
