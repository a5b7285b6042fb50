/* The files that `tune` and `eval` read. What they give lives in the arena. */
#pragma once

#include "cli/quality/questions.h"

/* JSON Lines: an "id", and the members of a SearchRequest that say what to look for. Others are ignored. */
enum akin_code akin_read_questions(struct akin_arena *arena, const char *path, bool need_ids,
                                   struct akin_questions *out, struct akin_err *err);

/* Says that the record `to` answers the query, or is related to the record, `from`. */
struct akin_link {
    char *from, *to;
};

struct akin_links {
    struct akin_link *items; /* sorted and distinct */
    size_t count;
};

/* Both kinds of file have columns parted by tabs, commas or spaces, or a JSON array on each line, and may begin
 * with a header. Pairs have two ids a line. Judgements have a query, a record and perhaps a grade, or TREC's four
 * columns; only those with a grade above 0 are kept. */
enum akin_code akin_read_pairs(struct akin_arena *arena, const char *path, struct akin_links *out,
                               struct akin_err *err);
enum akin_code akin_read_judgements(struct akin_arena *arena, const char *path, struct akin_links *out,
                                    struct akin_err *err);
