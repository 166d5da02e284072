/* Scores window tests, and pairs of literals. sweeps.py explains the arguments.

   Sorting the traces by a feature gives all its thresholds. A sorting network has no branches, so
   it sorts for many windows at once, one in each lane of a vector. With each class sorted by
   itself, a few comparisons show which lanes can beat the best test so far. Few can, and only their
   thresholds are scored one by one. */

#include <math.h>
#include <string.h>

#include "native/arrays.h"

enum { LANES = 32 };

typedef ARRAY_OF(float) Features;
typedef struct { float lane[LANES]; } Lanes;
typedef struct { int64_t start, width; } Window;
typedef struct { int64_t hold, takes_greatest; } Kind;
typedef struct { double misfit, window, below, above; } Cut;
typedef ARRAY_OF(Cut) Cuts;

typedef struct {
    Features values;
    ARRAY_OF(Kind) kinds;
    ARRAY_OF(Window) windows;
    Features extremes, features;
    ARRAY_OF(Lanes) block;
} Sweep;

static inline double misfit(const Floats *misfits, int64_t lost, int64_t caught) {
    return misfits->at[lost * misfits->width + caught];
}

/* Fills `features` for one kind of test. A least value is the greatest of the negated ones. */
KERNEL void compute_features(const Sweep *sweep, int64_t kind) {
    int64_t traces = sweep->values.width, cells = sweep->values.length * traces;
    int64_t hold = sweep->kinds.at[kind].hold, missing = sweep->windows.length;
    float sign = sweep->kinds.at[kind].takes_greatest ? 1 : -1, *at = sweep->extremes.at;
    for (int64_t n = 0; n < cells; n++) at[n] = sign * sweep->values.at[n];
    for (int64_t covered = 1; covered <= hold; covered *= 2) {
        int64_t shift = least(covered, hold + 1 - covered) * traces;
        for (int64_t n = 0; n < cells - shift; n++)
            at[n] = (at[n + shift] < at[n]) | isnan(at[n]) ? at[n + shift] : at[n];
    }
    for (int64_t n = 0; n < cells; n++) at[n] = isnan(at[n]) ? -INFINITY : at[n];
    /* Each step holds the greatest value of the `width` steps from there on. */
    for (int64_t width = 1;; width *= 2) {
        for (int64_t row = 0; row < sweep->windows.length; row++) {
            if (sweep->windows.at[row].width != width) continue;
            const float *found = at + sweep->windows.at[row].start * traces;
            float *feature = sweep->features.at + row * traces;
            for (int64_t trace = 0; trace < traces; trace++) feature[trace] = sign * found[trace];
            missing--;
        }
        if (!missing) return;
        for (int64_t n = 0, shift = width * traces; n < cells - shift; n++)
            at[n] = at[n + shift] > at[n] ? at[n + shift] : at[n];
    }
}

/* Copies the features from row `first` on into the lanes of `block`, and counts those rows. */
static int64_t fill_block(const Sweep *sweep, int64_t first) {
    int64_t traces = sweep->block.length, count = least(LANES, sweep->windows.length - first);
    if (count < LANES) memset(sweep->block.at, 0, traces * sizeof(Lanes));
    for (int64_t lane = 0; lane < count; lane++) {
        const float *feature = sweep->features.at + (first + lane) * traces;
        for (int64_t n = 0; n < traces; n++) sweep->block.at[n].lane[lane] = feature[n];
    }
    return count;
}

static inline void put_in_order(float *restrict low, float *restrict high) {
    for (int lane = 0; lane < LANES; lane++) {
        float a = low[lane], b = high[lane];
        low[lane] = a < b ? a : b;
        high[lane] = b < a ? a : b;
    }
}

/* Sorts each lane by Batcher's odd-even merges: runs of 1 into runs of 2, of 4 and so on. */
static void sort_lanes(Lanes *rows, int64_t count) {
    for (int64_t run = 1; run < count; run *= 2)
        for (int64_t gap = run; gap; gap /= 2)
            for (int64_t start = gap & (run - 1); start + gap < count; start += 2 * gap) {
                if ((start ^ (start + gap)) >= 2 * run) continue; /* Not in the same merge. */
                for (int64_t n = start; n < least(start + gap, count - gap); n++)
                    put_in_order(rows[n].lane, rows[n + gap].lane);
            }
}

/* Flags the lanes that may get a misfit under `bar` by rejecting the lowest traces, or the highest.
   For each number of lost traces, so many negative ones must come before the next positive one. */
static void flag_hopeful(const Lanes *sorted, const Floats *misfits, double bar, bool from_above,
                         int32_t *restrict is_hopeful) {
    int64_t positives = misfits->length - 1, negatives = misfits->width - 1, needed = 0;
    for (int64_t lost = 0; lost <= positives; lost++) {
        while (needed <= negatives && misfit(misfits, lost, needed) >= bar) needed++;
        if (needed > negatives) return;
        if (!needed || lost == positives) {
            for (int lane = 0; lane < LANES; lane++) is_hopeful[lane] = true;
            return;
        }
        const Lanes *low = sorted + (from_above ? positives - 1 - lost : positives + needed - 1);
        const Lanes *high = sorted + (from_above ? positives + negatives - needed : lost);
        for (int lane = 0; lane < LANES; lane++)
            is_hopeful[lane] |= low->lane[lane] < high->lane[lane];
    }
}

/* Merges the two classes of one lane, and scores the cut between each two distinct values. */
static void score_cuts(const Lanes *sorted, int64_t lane, int64_t window, const Floats *misfits,
                       Cut best[2]) {
    int64_t positives = misfits->length - 1, negatives = misfits->width - 1, lost = 0, caught = 0;
    for (float below = 0; lost + caught < positives + negatives;) {
        bool is_positive = caught == negatives || (lost < positives &&
            sorted[lost].lane[lane] < sorted[positives + caught].lane[lane]);
        float above = sorted[is_positive ? lost : positives + caught].lane[lane];
        if (lost + caught && below < above) {
            double own[] = {
                misfit(misfits, lost, caught),
                misfit(misfits, positives - lost, negatives - caught),
            };
            for (int side = 0; side < 2; side++)
                if (own[side] < best[side].misfit)
                    best[side] = (Cut){own[side], window, below, above};
        }
        below = above, lost += is_positive, caught += !is_positive;
    }
}

KERNEL void sweep_thresholds(const Sweep *sweep, const Floats *misfits, const Cuts *cuts) {
    int64_t positives = misfits->length - 1, negatives = misfits->width - 1;
    Lanes *block = sweep->block.at;
    for (int64_t kind = 0; kind < sweep->kinds.length; kind++) {
        Cut *best = cuts->at + 2 * kind;
        best[0] = best[1] = (Cut){.misfit = INFINITY};
        compute_features(sweep, kind);
        for (int64_t first = 0; first < sweep->windows.length; first += LANES) {
            int64_t count = fill_block(sweep, first);
            int32_t is_hopeful[LANES] = {0};
            sort_lanes(block, positives);
            sort_lanes(block + positives, negatives);
            for (int side = 0; side < 2; side++)
                flag_hopeful(block, misfits, best[side].misfit, side, is_hopeful);
            for (int64_t lane = 0; lane < count; lane++)
                if (is_hopeful[lane]) score_cuts(block, lane, first + lane, misfits, best);
        }
    }
}

KERNEL void measure_separations(const Sweep *sweep, int64_t positives, const Floats *separations) {
    int64_t traces = sweep->block.length, windows = sweep->windows.length;
    const Lanes *block = sweep->block.at;
    for (int64_t kind = 0; kind < sweep->kinds.length; kind++) {
        compute_features(sweep, kind);
        for (int64_t first = 0; first < windows; first += LANES) {
            int64_t count = fill_block(sweep, first);
            double sums[2][LANES] = {{0}}, squares[LANES] = {0};
            for (int64_t trace = 0; trace < traces; trace++)
                for (int lane = 0; lane < LANES; lane++) {
                    /* Measured from the first trace, a large offset cannot swamp the spread. */
                    double value = (double)block[trace].lane[lane] - block[0].lane[lane];
                    sums[trace >= positives][lane] += value;
                    squares[lane] += value * value;
                }
            for (int64_t lane = 0; lane < count; lane++) {
                double mean = (sums[0][lane] + sums[1][lane]) / traces;
                double apart = sums[0][lane] / positives - sums[1][lane] / (traces - positives);
                double ratio = apart / sqrt(squares[lane] / traces - mean * mean);
                separations->at[kind * windows + first + lane] = isfinite(ratio) ? ratio : 0;
            }
        }
    }
}

/* Counts the traces in which some step of `first` is in `second`, and those in which one is not. */
static inline void count_meetings(const Words *first, const Word *second, int64_t from, int64_t to,
                                  Word *restrict met, int64_t counts[2]) {
    int64_t traces = first->width;
    Word *restrict missed = met + traces;
    for (int64_t trace = from; trace < to; trace++) {
        met[trace] = first->at[trace] & second[trace];
        missed[trace] = first->at[trace] & ~second[trace];
    }
    for (int64_t row = traces; row < first->length * traces; row += traces)
        for (int64_t trace = from; trace < to; trace++) {
            met[trace] |= first->at[row + trace] & second[row + trace];
            missed[trace] |= first->at[row + trace] & ~second[row + trace];
        }
    int64_t with_one = 0, without_one = 0;
    for (int64_t trace = from; trace < to; trace++)
        with_one += met[trace] != 0, without_one += missed[trace] != 0;
    counts[0] = with_one, counts[1] = without_one;
}

KERNEL void sweep_pairs(const Words *trigger, const Words *consequents, const Floats *misfits,
                        const Words *scratch, const Floats *scores) {
    int64_t positives = misfits->length - 1, negatives = misfits->width - 1, good[2], bad[2];
    for (int64_t n = 0; n < consequents->length; n++) {
        const Word *consequent = consequents->at + n * trigger->length * trigger->width;
        count_meetings(trigger, consequent, 0, positives, scratch->at, good);
        count_meetings(trigger, consequent, positives, trigger->width, scratch->at, bad);
        scores->at[n] = misfit(misfits, good[1], bad[1]);
        scores->at[scores->width + n] = misfit(misfits, positives - good[0], negatives - bad[0]);
    }
}

KERNEL void find_least(const Floats *scores, const Numbers *columns) {
    int64_t count = columns->width;
    for (int64_t row = 0; row < scores->length; row++) {
        const double *own = scores->at + row * scores->width;
        int64_t *best = columns->at + row * count;
        for (int64_t column = 0; column < scores->width; column++) {
            int64_t place = least(column, count);
            for (; place && own[column] < own[best[place - 1]]; place--)
                if (place < count) best[place] = best[place - 1];
            if (place < count) best[place] = column;
        }
    }
}
