/* Cuts plain rows of CSV into fields, and reads the simple ones. fields.py has the arguments. */

#include <string.h>

#include "native/arrays.h"

typedef ARRAY_OF(uint8_t) Bytes;

enum { BIT = 1, INTEGER = 2, TRUTH = 4, EMPTY = 8, TEXT = 16 };
enum { MOST_DIGITS = 18 };

/* Whether the text starts with these four lower-case letters, in any case. */
static inline bool spells(const uint8_t *text, const char *letters) {
    uint32_t found, wanted;
    memcpy(&found, text, 4);
    memcpy(&wanted, letters, 4);
    return (found | 0x20202020) == wanted;
}

/* Read the digits at `*at`, and move past them. Only the shortest spelling counts as an integer. */
static inline int64_t read_integer(const uint8_t **at, int64_t *value) {
    /* A lone 0 or 1 goes first, as the tests below would branch on which it is. */
    if ((**at | 1) == '1' && (uint8_t)((*at)[1] - '0') >= 10) {
        *value = *(*at)++ & 1;
        return BIT;
    }
    bool is_negative = **at == '-';
    const uint8_t *first = *at + is_negative, *next = first;
    uint64_t size = 0;
    while ((uint8_t)(*next - '0') < 10) size = 10 * size + (*next++ - '0');
    int64_t digits = next - first;
    *at = next;
    if (!digits || digits > MOST_DIGITS || *first == '0') return TEXT;
    *value = is_negative ? -(int64_t)size : (int64_t)size;
    return INTEGER;
}

/* Read true or false at `*at`, and move past it. The two differ only by arithmetic, as a branch
   between them could not be predicted. */
static inline int64_t read_truth(const uint8_t **at, const uint8_t *end, int64_t *value) {
    if (end - *at < 5) return TEXT;
    bool is_true = spells(*at, "true");
    bool is_false = spells(*at, "fals") & (((*at)[4] | 0x20) == 'e');
    if (!(is_true | is_false)) return TEXT;
    *at += 4 + is_false;
    *value = is_true;
    return TRUTH;
}

KERNEL int64_t read_fields(const Bytes *data, int64_t delimiter, int64_t longest,
                           const Numbers *values, const Numbers *kinds) {
    const uint8_t *at = data->at, *end = at + data->length;
    int64_t columns = values->length, rows = values->width;
    int64_t *restrict value_of = values->at, *restrict kinds_of = kinds->at;
    for (int64_t row = 0; row < rows; row++) {
        for (int64_t column = 0; column < columns; column++) {
            if (at == end) return false;
            const uint8_t *first = at;
            int64_t value = INT64_MIN, after = column + 1 < columns ? delimiter : '\n';
            int64_t kind = *at == after ? EMPTY
                           : *at <= '9' ? read_integer(&at, &value)
                                        : read_truth(&at, end, &value);
            if (*at != after) {
                kind = TEXT;
                while (*at != delimiter && *at != '\n' && *at != '"') at++;
                if (*at != after || *first == ' ' || *first == '\'' || at - first > longest)
                    return false;
            }
            at++;
            value_of[column * rows + row] = value;
            kinds_of[column] |= kind;
        }
    }
    return at == end;
}
