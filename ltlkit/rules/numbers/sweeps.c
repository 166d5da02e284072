/* Scores thresholds, and pairs of literals. sweeps.py explains the arguments. */

#include <math.h>

#include "native/arrays.h"

typedef ARRAY_OF(float) Features;

static inline double misfit(const Floats *misfits, int64_t lost, int64_t caught) {
    return misfits->at[lost * misfits->width + caught];
}

KERNEL void sweep_thresholds(const Features *features, const Numbers *orders, const Floats *misfits,
                             const Floats *best_misfits, const Numbers *best_cuts) {
    int64_t positives = misfits->length - 1, negatives = misfits->width - 1;
    for (int64_t row = 0; row < features->length; row++) {
        const float *values = features->at + row * features->width;
        const int64_t *order = orders->at + row * features->width;
        double *best = best_misfits->at + 2 * row;
        int64_t lost = 0;
        best[0] = best[1] = INFINITY;
        for (int64_t cut = 1; cut < features->width; cut++) {
            lost += order[cut - 1] < positives;
            if (values[order[cut - 1]] == values[order[cut]]) continue;
            int64_t caught = cut - lost;
            double by_direction[] = {
                misfit(misfits, lost, caught),
                misfit(misfits, positives - lost, negatives - caught),
            };
            for (int direction = 0; direction < 2; direction++) {
                if (by_direction[direction] < best[direction]) {
                    best[direction] = by_direction[direction];
                    best_cuts->at[2 * row + direction] = cut;
                }
            }
        }
    }
}

KERNEL void sweep_pairs(const Words *first, const Words *seconds, const Floats *misfits,
                        const Words *scratch, const Floats *scores) {
    int64_t positives = misfits->length - 1, negatives = misfits->width - 1;
    int64_t words = first->length, traces = first->width;
    Word *restrict met = scratch->at;
    for (int64_t n = 0; n < seconds->length; n++) {
        const Word *second = seconds->at + n * words * traces;
        for (int64_t trace = 0; trace < traces; trace++)
            met[trace] = first->at[trace] & second[trace];
        for (int64_t row = traces; row < words * traces; row += traces)
            for (int64_t trace = 0; trace < traces; trace++)
                met[trace] |= first->at[row + trace] & second[row + trace];
        int64_t positives_met = 0, negatives_met = 0;
        for (int64_t trace = 0; trace < positives; trace++) positives_met += met[trace] != 0;
        for (int64_t trace = positives; trace < traces; trace++) negatives_met += met[trace] != 0;
        scores->at[n] = misfit(misfits, positives_met, negatives_met);
        scores->at[seconds->length + n] =
            misfit(misfits, positives - positives_met, negatives - negatives_met);
    }
}
