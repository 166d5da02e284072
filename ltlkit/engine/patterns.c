/* Extends patterns by one literal each, and scores the results. patterns.py has the idea. */

#include "kernels/tables.h"

typedef struct { Word positive, negative; } Classes;
typedef struct { int64_t positive, negative; } Count;
typedef struct { Count traces, steps; } Counts;

typedef struct {
    ARRAY_OF(Classes) by_block;
    ARRAY_OF(Counts) totals;
    Floats x_log_x, slopes;
} Evidence;

typedef struct { double score, parent, literal, signature, lost, contrast; } Extension;
typedef ARRAY_OF(Extension) Extensions;

/* The counts for each lane of a tile, by class: positive and negative. */
typedef struct { int64_t traces[2][2][LANES], steps[2][LANES]; } Tally;

/* Write a pattern's value at each step, for only the traces that matter. Count those steps. */
static Count evaluate_pattern(const Tables *tables, const Evidence *evidence,
                              const int64_t *literals, int64_t length, Word *value) {
    Count steps = {0, 0};
    for (int64_t n = 0; n < evidence->by_block.length; n++) {
        Block block = tables->blocks.at[n];
        Classes classes = evidence->by_block.at[n];
        for (int64_t t = block.start; t < block.start + block.length; t++) {
            Word word = tables->alive.at[t] & (classes.positive | classes.negative);
            for (int64_t k = 0; k < length; k++) {
                int64_t formula = literals[k] / 2;
                Word own = tables->tiles.at[formula / LANES * tables->alive.length + t]
                               .lane[formula % LANES];
                word &= literals[k] % 2 ? NEGATED(own, block.rotation) : own;
            }
            value[t] = word;
            steps.positive += count_bits(word & classes.positive);
            steps.negative += count_bits(word & classes.negative);
        }
    }
    return steps;
}

/* Add to a tally where a pattern holds in one block, together with each formula of a tile and with
   its negation. Steps are counted only for the formula: the negation has the rest. */
static inline void tally_block(const Row *x, const Word *value, Block block, Classes classes,
                               Tally *restrict tally) {
    Row seen[2] = {0};
    for (int64_t t = block.start; t < block.start + block.length; t++) {
        Word word = value[t], by_class[2] = {word & classes.positive, word & classes.negative};
        if (word == 0) continue;
        for (int k = 0; k < PARTS; k++) {
            Part own = x[t].part[k];
            seen[0].part[k] |= own & word;
            if (block.rotation) seen[1].part[k] |= NEGATED(own, 32) & word;
            else seen[1].part[k] |= ~own & word;
        }
        for (int label = 0; label < 2; label++)
            for (int lane = 0; by_class[label] && lane < LANES; lane++)
                tally->steps[label][lane] += count_bits(x[t].lane[lane] & by_class[label]);
    }
    for (int sign = 0; sign < 2; sign++) {
        for (int lane = 0; lane < LANES; lane++) {
            tally->traces[sign][0][lane] += count_bits(seen[sign].lane[lane] & classes.positive);
            tally->traces[sign][1][lane] += count_bits(seen[sign].lane[lane] & classes.negative);
        }
    }
}

static inline double entropy(const double *x_log_x, int64_t first, int64_t second) {
    return x_log_x[first + second] - x_log_x[first] - x_log_x[second];
}

/* Give the nats that a pattern tells about the class, or 0 if it is more often positive. */
static inline double contrast(const double *x_log_x, Count own, Count all) {
    if (own.negative * all.positive <= own.positive * all.negative) return 0;
    return entropy(x_log_x, all.positive, all.negative)
           - entropy(x_log_x, own.positive, own.negative)
           - entropy(x_log_x, all.positive - own.positive, all.negative - own.negative);
}

/* Stand for a pattern by its counts, in few enough bits to fit a double. */
static inline double signature(Counts own) {
    const int64_t counts[] = {
        own.traces.positive, own.traces.negative, own.steps.positive, own.steps.negative};
    Word hash = 0;
    for (int k = 0; k < 4; k++) hash = mixed(hash, (Word)counts[k], HASH_MULTIPLIERS[0]);
    return (double)(hash >> 12);
}

/* Put an extension into a slot of each list, unless that slot has a better one. */
static inline void offer(const Evidence *evidence, Counts own, int64_t literal, Extension *start,
                         Extension *rule) {
    if (own.traces.negative == 0) return;
    const double *table = evidence->x_log_x.at, *slopes = evidence->slopes.at;
    double by_traces = contrast(table, own.traces, evidence->totals.at->traces);
    double promise = by_traces + slopes[2] * contrast(table, own.steps, evidence->totals.at->steps);
    double gain = slopes[1] * own.traces.negative - slopes[0] * own.traces.positive;
    if (promise > start->score && own.traces.positive)
        *start = (Extension){promise, 0, literal, signature(own), own.traces.positive, by_traces};
    if (gain > rule->score && gain > 0)
        *rule = (Extension){gain, 0, literal, signature(own), own.traces.positive, by_traces};
}

KERNEL int64_t extend_patterns(const Tables *tables, const Evidence *evidence,
                               const Numbers *patterns, int64_t first, int64_t stop,
                               const Extensions *starts, const Extensions *rules,
                               const Words *value) {
    int64_t work = 0;
    for (int64_t n = 0; n < patterns->length; n++) {
        const int64_t *literals = patterns->at + n * patterns->width;
        Count steps = evaluate_pattern(tables, evidence, literals, patterns->width, value->at);
        for (int64_t tile = first / LANES; tile * LANES < stop; tile++) {
            const Row *x = &tables->tiles.at[tile * tables->alive.length];
            Tally tally = {0};
            for (int64_t b = 0; b < evidence->by_block.length; b++)
                tally_block(x, value->at, tables->blocks.at[b], evidence->by_block.at[b], &tally);
            int64_t low = greatest(first, tile * LANES), high = least(stop, (tile + 1) * LANES);
            for (int64_t literal = 2 * low; literal < 2 * high; literal++) {
                int64_t sign = literal % 2, lane = literal / 2 % LANES;
                Counts own = {{tally.traces[sign][0][lane], tally.traces[sign][1][lane]},
                              {tally.steps[0][lane], tally.steps[1][lane]}};
                if (sign) {
                    own.steps.positive = steps.positive - own.steps.positive;
                    own.steps.negative = steps.negative - own.steps.negative;
                }
                offer(evidence, own, literal,
                      &starts->at[n * starts->width + (literal & (starts->width - 1))],
                      &rules->at[n * rules->width + (literal & (rules->width - 1))]);
            }
            work += tables->alive.length;
        }
    }
    return work;
}
