#include "cli/load/report.h"

#include "cli/format.h"
#include "cli/record_json.h"
#include "cli/terminal.h"

void akin_report_oddities(const struct akin_upload *upload) {
    /* In a collection that was empty, each record that was not new is a repeat, however long the files. */
    bool counted = upload->repeats.saturated && upload->target->was_empty && !upload->dry_run;
    uint64_t repeats = counted ? upload->updated + upload->unchanged : upload->repeats.count;
    if (repeats)
        akin_note("%s%s repeated id%s%s%s; the last record with an id %s.",
                  upload->repeats.saturated && !counted ? "At least " : "", akin_format_count(repeats).text,
                  akin_plural(repeats), upload->first_repeat ? ", such as " : "",
                  upload->first_repeat ? upload->first_repeat : "", upload->merge ? "wins, field by field" : "wins");
    if (upload->rejects.count)
        akin_note("Skipped %s bad record%s; see %s.", akin_format_count(upload->rejects.count).text,
                  akin_plural(upload->rejects.count), upload->rejects.path);
    else if (upload->dry_run && upload->skip_bad && upload->bad)
        akin_note("%s bad record%s would be skipped.", akin_format_count(upload->bad).text, akin_plural(upload->bad));
}

void akin_report_stop(const struct akin_upload *upload) {
    const char *advice = upload->bad && !upload->skip_bad ? " --skip-bad goes on past bad records." : "";
    if (upload->dry_run || !(upload->stored || upload->unsure))
        akin_note("Nothing was stored.%s", advice);
    else if (upload->stored)
        akin_note("Stored %s record%s in %s, through the one at %s:%zu%s.%s", akin_format_count(upload->stored).text,
                  akin_plural(upload->stored), upload->target->settings->name, upload->last_file, upload->last_line,
                  upload->unsure ? "" : ", and none after it", advice);
    if (upload->unsure)
        akin_note("Of the %s in the batch that failed, some may be stored; loading the file again is harmless.",
                  akin_format_count(upload->unsure).text);
}

void akin_report_load(const struct akin_upload *upload, const Akin__V1__RebuildResponse *build, int64_t took) {
    akin_say("Loaded %s record%s into %s in %s: %s new, %s updated, %s unchanged.",
             akin_format_count(upload->stored).text, akin_plural(upload->stored), upload->target->settings->name,
             akin_format_duration(took).text, akin_format_count(upload->created).text,
             akin_format_count(upload->updated).text, akin_format_count(upload->unchanged).text);
    if (build && build->rebuilt && build->stats)
        akin_say("Built a model of %s term%s and %s cluster%s.", akin_format_count(build->stats->terms).text,
                 akin_plural(build->stats->terms), akin_format_count(build->stats->clusters).text,
                 akin_plural(build->stats->clusters));
}

void akin_report_dry_run(const struct akin_upload *upload) {
    if (upload->first_count)
        akin_say("The first record%s:", akin_plural(upload->first_count));
    for (size_t i = 0; i < upload->first_count; i++)
        akin_out_record(upload->first_records[i]);
    akin_say("Would load %s record%s into %s. Nothing was stored.", akin_format_count(upload->stored).text,
             akin_plural(upload->stored), upload->target->settings->name);
}
