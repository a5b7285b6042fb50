/* The files of console/, compiled into the program. cmake/console.cmake generates the definition. */
#pragma once

#include "lib/http/asset.h"

/* "/" is the page itself. NULL if no file has that path. */
const struct akin_asset *akin_console_asset(const char *path);
