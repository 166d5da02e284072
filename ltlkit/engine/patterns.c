/* Extends patterns by one literal each, and scores the results. patterns.py has the idea. */

#include "kernels/tables.h"

typedef struct { Word positive, negative; } Classes;
typedef struct { int64_t positive, negative; } Count;
typedef struct { Count traces, steps; } Counts;
typedef struct { double per_positive, per_negative, per_node; } Stakes;

typedef struct {
    ARRAY_OF(Classes) by_block;
    ARRAY_OF(Counts) totals;
    ARRAY_OF(Stakes) stakes;
    Floats x_log_x;
} Evidence;

typedef struct { int64_t code, delay; } Literal;
typedef ARRAY_OF(Literal) Patterns;

typedef struct { double score, parent, literal, signature, price, contrast; } Extension;
typedef ARRAY_OF(Extension) Extensions;

/* For each lane of a tile: the traces in which its formula, or the negation, occurs together with a
   pattern, and the steps at which the formula does. The negation has the pattern's other steps. */
typedef struct { Count traces[2][LANES], steps[LANES]; } Tally;

static inline void add_bits(Count *count, Word word, Classes classes) {
    count->positive += count_bits(word & classes.positive);
    count->negative += count_bits(word & classes.negative);
}

/* Write a pattern's value at each step, for only the traces that matter. Count those steps. */
static Count evaluate_pattern(const Tables *tables, const Evidence *evidence,
                              const Literal *literals, int64_t length, Word *value) {
    Count steps = {0, 0};
    for (int64_t n = 0; n < evidence->by_block.length; n++) {
        Block block = tables->blocks.at[n];
        Classes classes = evidence->by_block.at[n];
        for (int64_t t = block.start; t < block.start + block.length; t++) {
            Word word = tables->alive.at[t] & (classes.positive | classes.negative);
            for (int64_t k = 0; k < length && word; k++) {
                int64_t formula = literals[k].code / 2, step = t + literals[k].delay;
                if (step >= block.start + block.length) {
                    word = 0;
                    break;
                }
                const Row *x = &tables->tiles.at[formula / LANES * tables->alive.length];
                Word own = x[step].lane[formula % LANES];
                word &= literals[k].code % 2 ? NEGATED(own, block.rotation) : own;
                word &= tables->alive.at[step];
            }
            value[t] = word;
            add_bits(&steps, word, classes);
        }
    }
    return steps;
}

/* The two tallies take a few lanes at a time through a block, so that their sums stay in registers. */
enum { AT_ONCE = 4 };

static inline void tally_traces(const Row *x, const Word *value, Block block, Classes classes,
                                Tally *tally) {
    Row with, without;
    for (int first = 0; first < PARTS; first += AT_ONCE) {
        Part holds[AT_ONCE] = {0}, fails[AT_ONCE] = {0};
        for (int64_t t = block.start; t < block.start + block.length; t++) {
            /* Only the low half of a word counts if cells are unknown, and a formula certainly
               fails where the high half is 0. So the pattern moves up, and the result back down. */
            Word word = value[t], moved = word << block.rotation;
            for (int k = 0; k < AT_ONCE; k++) {
                holds[k] |= x[t].part[first + k] & word;
                fails[k] |= ~x[t].part[first + k] & moved;
            }
        }
        for (int k = 0; k < AT_ONCE; k++)
            with.part[first + k] = holds[k], without.part[first + k] = fails[k] >> block.rotation;
    }
    for (int lane = 0; lane < LANES; lane++) {
        add_bits(&tally->traces[0][lane], with.lane[lane], classes);
        add_bits(&tally->traces[1][lane], without.lane[lane], classes);
    }
}

static inline void tally_steps(const Row *x, const Word *value, Block block, Classes classes,
                               Tally *tally) {
    for (int first = 0; first < LANES; first += AT_ONCE) {
        Count steps[AT_ONCE] = {0};
        for (int64_t t = block.start; t < block.start + block.length; t++) {
            Classes own = {value[t] & classes.positive, value[t] & classes.negative};
            for (int k = 0; k < AT_ONCE; k++) add_bits(&steps[k], x[t].lane[first + k], own);
        }
        for (int k = 0; k < AT_ONCE; k++) {
            tally->steps[first + k].positive += steps[k].positive;
            tally->steps[first + k].negative += steps[k].negative;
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

/* Stand for a pattern by its counts and a further number, in few enough bits to fit a double. */
static inline double signature(Counts own, Word more) {
    const int64_t counts[] = {
        own.traces.positive, own.traces.negative, own.steps.positive, own.steps.negative};
    for (int k = 0; k < 4; k++) more = mixed(more, (Word)counts[k], HASH_MULTIPLIERS[0]);
    return (double)(more >> 12);
}

/* Give the slot for which a literal competes, in one pattern's row of a table. */
static inline Extension *slot(const Extensions *table, int64_t row, int64_t literal) {
    return &table->at[row * table->width + (literal & (table->width - 1))];
}

KERNEL void extend_patterns(const Tables *tables, const Evidence *evidence,
                            const StoredTable *stored, const Patterns *patterns, int64_t first,
                            int64_t stop, const Extensions *rules, const Extensions *starts,
                            const Words *value) {
    const Stakes stakes = *evidence->stakes.at;
    const Counts all = *evidence->totals.at;
    const double *x_log_x = evidence->x_log_x.at;
    for (int64_t n = 0; n < patterns->length; n++) {
        const Literal *literals = patterns->at + n * patterns->width;
        Count steps = evaluate_pattern(tables, evidence, literals, patterns->width, value->at);
        int64_t nodes = patterns->width + 1;
        for (int64_t k = 0; k < patterns->width; k++) nodes += stored->at[literals[k].code / 2].size;
        if (patterns->width) nodes += literals[0].delay;
        for (int64_t tile = first / LANES; tile * LANES < stop; tile++) {
            const Row *x = &tables->tiles.at[tile * tables->alive.length];
            Tally tally = {0};
            for (int64_t b = 0; b < evidence->by_block.length; b++) {
                Block block = tables->blocks.at[b];
                tally_traces(x, value->at, block, evidence->by_block.at[b], &tally);
                if (starts->width) tally_steps(x, value->at, block, evidence->by_block.at[b], &tally);
            }
            int64_t low = greatest(first, tile * LANES), high = least(stop, (tile + 1) * LANES);
            for (int64_t literal = 2 * low; literal < 2 * high; literal++) {
                int64_t is_negated = literal % 2, lane = literal / 2 % LANES;
                Counts own = {tally.traces[is_negated][lane], {0, 0}};
                double price = stakes.per_node * (nodes + stored->at[literal / 2].size);
                double gain = stakes.per_negative * own.traces.negative
                              - stakes.per_positive * own.traces.positive;
                Extension *rule = slot(rules, n, literal);
                if (gain > 0 && gain - price > rule->score)
                    *rule = (Extension){gain - price, 0, literal, signature(own, mixed(0,tally.traces[!is_negated][lane].positive*1000+tally.traces[!is_negated][lane].negative,HASH_MULTIPLIERS[1])), price, contrast(x_log_x, own.traces, all.traces)};
                if (!starts->width || !own.traces.positive || !own.traces.negative) continue;
                own.steps = tally.steps[lane];
                if (is_negated)
                    own.steps = (Count){steps.positive - own.steps.positive, steps.negative - own.steps.negative};
                double by_traces = contrast(x_log_x, own.traces, all.traces);
                double promise = by_traces + contrast(x_log_x, own.steps, all.steps) - price;
                Extension *start = slot(starts, n, literal);
                if (promise > start->score)
                    *start = (Extension){promise, 0, literal, signature(own, 0), price, by_traces};
            }
        }
    }
}
