/* Counts a pattern together with each further cell. search.py explains the arguments. */

#include "native/arrays.h"

/* Read the 64 bits that start at any bit of a row. Lower bits are earlier steps. */
static inline Word bits_from(const Word *row, int64_t bit) {
    const Word *at = row + bit / 64;
    int64_t shift = bit % 64;
    return at[0] >> shift | at[1] << 1 << (63 - shift);
}

KERNEL int64_t count_with_each_cell(const Words *literals, const Numbers *spans,
                                    const Numbers *steps, const Words *scratch,
                                    const Numbers *counts, int64_t margin) {
    int64_t words = literals->width, total = 0;
    Word *occurs = scratch->at, *moved = occurs + words, *places = moved + words;
    for (int64_t word = 0; word < words; word++) {
        Word all = word >= margin && word < words - margin ? ALL : 0;
        for (int64_t n = 0; all && n < spans->length; n++) {
            const int64_t *span = spans->at + 3 * n;
            const Word *row = literals->at + span[2] * words;
            for (int64_t step = span[0]; all && step < span[1]; step++)
                all &= bits_from(row, 64 * word + step);
        }
        occurs[word] = all;
        total += count_bits(all);
    }
    for (int64_t n = 0; n < steps->length; n++) {
        /* Moving the occurrences once is cheaper than moving each literal. Most patterns are rare,
           so only the words with an occurrence are kept, each with its place in the row. */
        int64_t kept = 0;
        for (int64_t word = 0; word < words; word++) {
            int64_t bit = 64 * word - steps->at[n];
            moved[kept] = bit >= 0 && bit / 64 + 1 < words ? bits_from(occurs, bit) : 0;
            places[kept] = (Word)word;
            kept += moved[kept] != 0;
        }
        for (int64_t literal = 0; literal < literals->length; literal++) {
            const Word *row = literals->at + literal * words;
            int64_t count = 0;
            for (int64_t k = 0; k < kept; k++) count += count_bits(moved[k] & row[places[k]]);
            counts->at[n * counts->width + literal] = count;
        }
    }
    return total;
}
