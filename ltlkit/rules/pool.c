/* Counts what rulebooks reject. pool.py explains the arguments. */

#include "native/arrays.h"

KERNEL void recount(const Words *by_word, const Words *before, const Words *after,
                    const Numbers *counts, int64_t first, int64_t stop) {
    for (int64_t side = 0; side < 2; side++) {
        int64_t *restrict own = counts->at + side * counts->width;
        for (int64_t word = 0; word < by_word->length; word++) {
            Word old = before->at[side * before->width + word];
            Word new = after->at[side * after->width + word];
            Word come = new & ~old, gone = old & ~new;
            const Word *rejects = by_word->at + word * by_word->width;
            if (come)
                for (int64_t n = first; n < stop; n++) own[n] += count_bits(rejects[n] & come);
            if (gone)
                for (int64_t n = first; n < stop; n++) own[n] -= count_bits(rejects[n] & gone);
        }
    }
}
