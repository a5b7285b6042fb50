#include "cli/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "lib/base/mem.h"

enum { LONGEST = 32 };

/* Insertions, deletions, changes and swaps of neighbours that turn one name into the other, ignoring case. */
static size_t edit_distance(const char *a, size_t a_len, const char *b, size_t b_len) {
    size_t cost[LONGEST + 1][LONGEST + 1] = {{0}};
    for (size_t i = 0; i <= a_len; i++) {
        for (size_t j = 0; j <= b_len; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t changed = cost[i - 1][j - 1] + (tolower((unsigned char)a[i - 1]) != b[j - 1]);
            size_t shifted = AKIN_MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            cost[i][j] = AKIN_MIN(changed, shifted);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = AKIN_MIN(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    }
    return cost[a_len][b_len];
}

void akin_suggest(struct akin_suggestion *suggestion, const char *name) {
    size_t typed_len = strlen(suggestion->typed), name_len = strlen(name);
    if (typed_len > LONGEST || name_len > LONGEST)
        return;
    size_t distance = edit_distance(suggestion->typed, typed_len, name, name_len);
    bool abbreviation = typed_len >= 3 && strncmp(suggestion->typed, name, typed_len) == 0;
    if (!abbreviation && distance > typed_len / 3)
        return;
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}
