/* Extends patterns by one literal each, and scores the results. patterns.py has the idea. */

#include "kernels/tables.h"

/* As in patterns.py. */
typedef struct { int64_t code, delay; } Literal;
typedef struct { double score, parent, code, signature, lead; } Extension;
typedef ARRAY_OF(Literal) Patterns;
typedef ARRAY_OF(Extension) Extensions;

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

/* A pattern that is being extended: its value, its size, and its rows of the two results. */
typedef struct {
    Word *value;
    Count steps;
    int64_t nodes;
    Extensions rules, starts;
} Parent;

/* For each lane of a tile: the traces in which its formula [0] or the negation [1] occurs together
   with a pattern, and their hash. The negation has those steps that the formula lacks. */
typedef struct {
    Count traces[2][LANES], steps[LANES];
    Row hashes[2];
} Tally;

/* So many lanes or parts go through a block together, which keeps their sums in registers. */
enum { AT_ONCE = 4 };
/* So many patterns share each tile while it is in the cache. */
enum { BATCH = 16 };

static inline void add_bits(Count *count, Word word, Classes classes) {
    count->positive += count_bits(word & classes.positive);
    count->negative += count_bits(word & classes.negative);
}

/* Give the traces in which a literal certainly holds, at a word of a block. */
static inline Word literal_at(const Tables *tables, Literal literal, Block block, int64_t t) {
    int64_t formula = literal.code / 2, step = t + literal.delay;
    if (step >= block.start + block.length) return 0;
    const Row *x = &tables->tiles.at[formula / LANES * tables->alive.length];
    Word word = x[step].lane[formula % LANES];
    return (literal.code % 2 ? NEGATED(word, block.rotation) : word) & tables->alive.at[step];
}

/* Write a pattern's value at each step of the traces that matter, and count where it holds. */
static Count evaluate_pattern(const Tables *tables, const Evidence *evidence,
                              const Literal *literals, int64_t length, Word *value) {
    Count steps = {0, 0};
    for (int64_t n = 0; n < evidence->by_block.length; n++) {
        Block block = tables->blocks.at[n];
        Classes classes = evidence->by_block.at[n];
        for (int64_t t = block.start; t < block.start + block.length; t++) {
            value[t] = tables->alive.at[t] & (classes.positive | classes.negative);
            for (int64_t k = 0; k < length; k++)
                value[t] &= literal_at(tables, literals[k], block, t);
            add_bits(&steps, value[t], classes);
        }
    }
    return steps;
}

static inline void tally_traces(const Row *x, const Word *value, Block block, Classes classes,
                                Tally *tally) {
    Row seen[2];
    for (int first = 0; first < PARTS; first += AT_ONCE) {
        Part holds[AT_ONCE] = {0}, fails[AT_ONCE] = {0};
        for (int64_t t = block.start; t < block.start + block.length; t++) {
            /* With unknown cells, a formula certainly fails where the high half of its word is 0.
               So the pattern moves up there, and the result back down. */
            Word word = value[t], moved = word << block.rotation;
            for (int k = 0; k < AT_ONCE; k++) {
                holds[k] |= x[t].part[first + k] & word;
                fails[k] |= ~x[t].part[first + k] & moved;
            }
        }
        for (int k = 0; k < AT_ONCE; k++) {
            seen[0].part[first + k] = holds[k];
            seen[1].part[first + k] = fails[k] >> block.rotation;
        }
    }
    for (int sign = 0; sign < 2; sign++) {
        Part *hash = tally->hashes[sign].part;
        for (int k = 0; k < PARTS; k++)
            hash[k] = (hash[k] << 7 | hash[k] >> 57) + seen[sign].part[k];
        for (int lane = 0; lane < LANES; lane++)
            add_bits(&tally->traces[sign][lane], seen[sign].lane[lane], classes);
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

/* Give the nats that a pattern tells about the class, or 0 if it is no sign of a negative trace. */
static inline double contrast(const double *x_log_x, Count own, Count all) {
    if (own.negative * all.positive <= own.positive * all.negative) return 0;
    return entropy(x_log_x, all.positive, all.negative)
           - entropy(x_log_x, own.positive, own.negative)
           - entropy(x_log_x, all.positive - own.positive, all.negative - own.negative);
}

/* Mix a hash with a count, into few enough bits to fit a double. */
static inline double signature(Word hash, Count count) {
    hash = mixed(hash, (Word)count.positive << 32 | (Word)count.negative, HASH_MULTIPLIERS[0]);
    return (double)(hash >> 12);
}

/* Score one extension as a rule and as a start, and let it compete for a slot in each result. */
static inline void offer(const Evidence *evidence, const Parent *parent, const Tally *tally,
                         int64_t code, int64_t size) {
    const Stakes *stakes = evidence->stakes.at;
    const Counts *all = evidence->totals.at;
    const double *x_log_x = evidence->x_log_x.at;
    int64_t sign = code % 2, lane = code / 2 % LANES;
    Count traces = tally->traces[sign][lane], steps = tally->steps[lane];
    Word hash = tally->hashes[sign].lane[lane];
    double price = stakes->per_node * (parent->nodes + size);
    double gain = stakes->per_negative * traces.negative - stakes->per_positive * traces.positive;
    Extension *rule = &parent->rules.at[code & (parent->rules.length - 1)];
    if (gain > 0 && gain - price > rule->score) {
        double lead = contrast(x_log_x, traces, all->traces) - price;
        *rule = (Extension){gain - price, 0, code, signature(hash, traces), lead};
    }
    /* A pattern that no positive trace has is finished. */
    if (!parent->starts.length || !traces.positive || !traces.negative) return;
    if (sign) steps.positive = parent->steps.positive - steps.positive;
    if (sign) steps.negative = parent->steps.negative - steps.negative;
    double lead = contrast(x_log_x, traces, all->traces) - price;
    double promise = lead + contrast(x_log_x, steps, all->steps);
    Extension *start = &parent->starts.at[code & (parent->starts.length - 1)];
    if (promise > start->score)
        *start = (Extension){promise, 0, code, signature(hash, steps), lead};
}

/* Extend one pattern by those formulas of a tile that are numbered from `first` up to `stop`. */
static void extend_by_tile(const Tables *tables, const Evidence *evidence,
                           const StoredTable *stored, const Parent *parent, int64_t tile,
                           int64_t first, int64_t stop) {
    const Row *x = &tables->tiles.at[tile * tables->alive.length];
    Tally tally = {0};
    for (int64_t n = 0; n < evidence->by_block.length; n++) {
        Block block = tables->blocks.at[n];
        Classes classes = evidence->by_block.at[n];
        tally_traces(x, parent->value, block, classes, &tally);
        if (parent->starts.length) tally_steps(x, parent->value, block, classes, &tally);
    }
    int64_t low = greatest(first, tile * LANES), high = least(stop, (tile + 1) * LANES);
    for (int64_t code = 2 * low; code < 2 * high; code++)
        offer(evidence, parent, &tally, code, stored->at[code / 2].size);
}

static inline Extensions row_of(const Extensions *table, int64_t row) {
    return (Extensions){.at = table->at + row * table->width, .length = table->width};
}

KERNEL void extend_patterns(const Tables *tables, const Evidence *evidence,
                            const StoredTable *stored, const Patterns *patterns, int64_t first,
                            int64_t stop, const Extensions *rules, const Extensions *starts,
                            const Words *values) {
    int64_t length = patterns->width, at_once = least(values->length, BATCH);
    for (int64_t done = 0; done < patterns->length; done += at_once) {
        Parent parents[BATCH];
        int64_t count = least(at_once, patterns->length - done);
        for (int64_t n = 0; n < count; n++) {
            const Literal *literals = patterns->at + (done + n) * length;
            Word *value = values->at + n * values->width;
            /* Each literal needs an operator, and the first has the longest delay. */
            int64_t nodes = length + 1 + (length ? literals->delay : 0);
            for (int64_t k = 0; k < length; k++) nodes += stored->at[literals[k].code / 2].size;
            Count steps = evaluate_pattern(tables, evidence, literals, length, value);
            parents[n] =
                (Parent){value, steps, nodes, row_of(rules, done + n), row_of(starts, done + n)};
        }
        for (int64_t tile = first / LANES; tile * LANES < stop; tile++)
            for (int64_t n = 0; n < count; n++)
                extend_by_tile(tables, evidence, stored, &parents[n], tile, first, stop);
    }
}
