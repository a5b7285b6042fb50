#include "lib/base/utf8.h"

#include <stdint.h>
#include <string.h>
#include <utf8proc.h>

/* True if all eight bytes are 1 to 127. */
static bool plain_word(const char *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return ((word | (word - 0x0101010101010101)) & 0x8080808080808080) == 0;
}

size_t akin_utf8_prefix(const char *bytes, size_t len) {
    size_t at = 0;
    while (at < len) {
        if (len - at >= 8 && plain_word(bytes + at)) {
            at += 8;
            continue;
        }
        utf8proc_int32_t point = (unsigned char)bytes[at];
        utf8proc_ssize_t width = 1;
        if (point >= 0x80)
            width = utf8proc_iterate((const utf8proc_uint8_t *)bytes + at, (utf8proc_ssize_t)(len - at), &point);
        if (width <= 0 || point == 0)
            break;
        at += (size_t)width;
    }
    return at;
}
