/* Rates ways to extend patterns. sequences.py explains the arguments and the two ratings. */

#include <math.h>

#include "native/arrays.h"

enum { POSITIVE, NEGATIVE };

typedef struct { double earliness, frequency, lost, missed; } Rating;
typedef ARRAY_OF(Rating) Ratings;

static Rating rate(const Word *allowed, const Word *head, int64_t steps, int64_t words,
                   int64_t positive_words, const int64_t *traces, Word *restrict matched) {
    int64_t matches[2] = {0, 0}, done[2] = {0, 0};
    /* Of all pairs of a positive and a negative trace: those in which the positive one matches
       first, minus those in which the negative one does. */
    int64_t lead = 0;
    for (int64_t word = 0; word < words; word++) matched[word] = 0;
    for (int64_t t = 0; t < steps; t++, allowed += words, head += words) {
        int64_t newly_done[2] = {0, 0};
        for (int label = POSITIVE; label <= NEGATIVE; label++) {
            int64_t stop = label == POSITIVE ? positive_words : words;
            for (int64_t word = label * positive_words; word < stop; word++) {
                Word here = allowed[word] & head[word];
                matches[label] += count_bits(here);
                newly_done[label] += count_bits(here & ~matched[word]);
                matched[word] |= here;
            }
            done[label] += newly_done[label];
        }
        lead += newly_done[POSITIVE] * (traces[NEGATIVE] - done[NEGATIVE])
                - newly_done[NEGATIVE] * (traces[POSITIVE] - done[POSITIVE]);
    }
    double pairs = (double)traces[POSITIVE] * traces[NEGATIVE];
    double surplus = (double)matches[POSITIVE] * traces[NEGATIVE]
                     - (double)matches[NEGATIVE] * traces[POSITIVE];
    return (Rating){
        .earliness = lead / pairs,
        .frequency = surplus / sqrt(pairs * (matches[POSITIVE] + matches[NEGATIVE] + 1)),
        .lost = traces[POSITIVE] - done[POSITIVE],
        .missed = traces[POSITIVE] - done[POSITIVE] + done[NEGATIVE],
    };
}

KERNEL void rate_extensions(const Words *allowed, const Words *heads, int64_t positive_words,
                            const Numbers *traces, const Words *scratch, const Ratings *ratings) {
    int64_t steps = heads->width, words = heads->depth;
    for (int64_t n = 0; n < allowed->length; n++)
        for (int64_t head = 0; head < heads->length; head++)
            ratings->at[n * heads->length + head] =
                rate(allowed->at + n * steps * words, heads->at + head * steps * words, steps,
                     words, positive_words, traces->at, scratch->at);
}
