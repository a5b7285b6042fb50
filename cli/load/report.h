/* What a load tells the user when it ends. */
#pragma once

#include "cli/load/upload.h"

/* Repeated ids and skipped records, on stderr. */
void akin_report_oddities(const struct akin_upload *upload);

/* After a failure: exactly what was stored, on stderr. */
void akin_report_stop(const struct akin_upload *upload);

/* `build` is NULL if none was asked for. */
void akin_report_load(const struct akin_upload *upload, const Akin__V1__RebuildResponse *build, int64_t took);

/* The fields and the first records. */
void akin_report_dry_run(const struct akin_upload *upload);
