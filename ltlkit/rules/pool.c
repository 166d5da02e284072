/* Counts what rulebooks reject. pool.py explains the arguments. */

#include "native/arrays.h"

KERNEL void count_rejected(const Words *rejects, const Words *traces, const Numbers *counts) {
    const Word *positives = traces->at, *negatives = positives + rejects->width;
    for (int64_t rule = 0; rule < rejects->length; rule++) {
        const Word *own = rejects->at + rule * rejects->width;
        int64_t lost = 0, caught = 0;
        for (int64_t word = 0; word < rejects->width; word++) {
            lost += count_bits(own[word] & positives[word]);
            caught += count_bits(own[word] & negatives[word]);
        }
        counts->at[2 * rule] = lost;
        counts->at[2 * rule + 1] = caught;
    }
}
