/* Sums over all estimates of a trace, without listing them. kernels.py explains the terms. */

#include <math.h>

#include "native/arrays.h"

/* How often `label_surprise` compares with its cutoff, which takes a sum over all hypotheses.
   A product of so many labels' probabilities, each above the least error rate, cannot underflow. */
enum { TRACES_PER_CHECK = 16 };
static const double TINY = 1e-300;

typedef struct {
    Numbers starts, letters, may_flip, lost;
    Floats first, follows, flip_weights;
} Projection;

typedef struct {
    Flags labels;
    Floats copies, class_odds, error_rates, log_priors;
} LabelAssumptions;

/* What estimates have in common if they can be merged. */
typedef struct { int64_t entry, letter, flips; } State;

/* `weights` and `states` have two rows: one for the step that was read, one for the step before. */
typedef struct {
    Floats weights;
    ARRAY_OF(State) states;
    Floats sums, logs, products;
} Workspace;

/* The states that have weight after some steps, and the weight of every possible state. */
typedef struct { State *states; int64_t count; double *weights; } Frontier;

/* Sum the Markov probabilities of a trace's estimates, by verdict and number of flips.
   The sums share an arbitrary factor. The workspace's weights are all 0 before and after. */
static void weigh_trace(const Projection *traces, const Numbers *table, int64_t trace,
                        const Workspace *space, double *sums) {
    int64_t letters = table->width, flip_counts = traces->flip_weights.depth;
#define WEIGHT(frontier, state) \
    (frontier).weights[((state).entry * letters + (state).letter) * flip_counts + (state).flips]
    Frontier now = {space->states.at, 1, space->weights.at};
    Frontier next = {now.states + space->states.width, 0, now.weights + space->weights.width};
    now.states[0] = (State){0, 0, 0};
    now.weights[0] = 1;
    double scale = 1;
    int64_t last_step = traces->starts.at[trace + 1] - 1;
    for (int64_t step = last_step; step >= traces->starts.at[trace]; step--) {
        int64_t observed = traces->letters.at[step], lost = traces->lost.at[step];
        int64_t uncertain = traces->may_flip.at[step] | lost;
        double total = 0;
        for (int64_t n = 0; n < now.count; n++) {
            State old = now.states[n];
            double weight = WEIGHT(now, old) * scale;
            WEIGHT(now, old) = 0;
            const int64_t *entries = table->at + (old.entry >> 1) * letters;
            /* `change` runs through every subset of the cells that may differ, down to none. */
            int64_t changeable = old.flips + 1 < flip_counts ? uncertain : lost;
            for (int64_t change = changeable; change >= 0;
                 change = change ? (change - 1) & changeable : -1) {
                int64_t letter = observed ^ change;
                State state = {entries[letter], letter, old.flips + count_bits(change & ~lost)};
                double share = weight;
                if (step < last_step) share *= traces->follows.at[letter * letters + old.letter];
                if (state.flips >= flip_counts || !(share > 0)) continue;
                if (WEIGHT(next, state) == 0) next.states[next.count++] = state;
                WEIGHT(next, state) += share;
                total += share;
            }
        }
        Frontier emptied = {now.states, 0, now.weights};
        now = next;
        next = emptied;
        scale = 1 / total;  /* This keeps the weights of a long trace from underflowing. */
    }
    for (int64_t n = 0; n < 2 * flip_counts; n++) sums[n] = 0;
    for (int64_t n = 0; n < now.count; n++) {
        State state = now.states[n];
        int64_t verdict = state.entry & 1;
        sums[verdict * flip_counts + state.flips] +=
            WEIGHT(now, state) * traces->first.at[state.letter];
        WEIGHT(now, state) = 0;
    }
#undef WEIGHT
}

KERNEL void weigh_each_trace(const Projection *traces, const Numbers *table, const Workspace *space,
                             const Floats *sums) {
    for (int64_t trace = 0; trace < sums->length; trace++)
        weigh_trace(traces, table, trace, space, sums->at + trace * sums->width * sums->depth);
}

/* Give the log of the labels' probability, summed over the hypotheses.

   `logs` has a term for each hypothesis. It leaves out the traces whose verdict is certain, of
   which `right` agree with their label and `wrong` do not. */
static double log_evidence(const Floats *logs, const Floats *error_rates, double right,
                           double wrong) {
    double largest = -INFINITY, total = 0;  /* The sum so far is total * exp(largest). */
    for (int64_t position = 0; position < error_rates->length; position++) {
        double rate = error_rates->at[position];
        double of_certain_traces = right * log1p(-rate) + wrong * log(rate);
        for (int64_t n = position; n < logs->length; n += error_rates->length) {
            double term = logs->at[n] + of_certain_traces;
            total = term > largest ? total * exp(largest - term) + 1 : total + exp(term - largest);
            largest = fmax(largest, term);
        }
    }
    return largest + log(total);
}

static bool has_weight(const double *sums, int64_t count) {
    for (int64_t n = 0; n < count; n++)
        if (sums[n] != 0) return true;
    return false;
}

/* Move each hypothesis's product into its log. One log for many traces is what saves the time. */
static void take_logs(const Workspace *space) {
    for (int64_t n = 0; n < space->logs.length; n++) {
        if (space->products.at[n] != 1) space->logs.at[n] += log(space->products.at[n]);
        space->products.at[n] = 1;
    }
}

/* Count the probability of one trace's label towards each hypothesis. */
static void add_label(const Projection *traces, const LabelAssumptions *given, int64_t trace,
                      const Workspace *space) {
    double copies = given->copies.at[trace], *sums = space->sums.at;
    double *logs = space->logs.at, *products = space->products.at;
    int64_t levels = traces->flip_weights.width, flip_counts = traces->flip_weights.depth;
    for (int64_t level = 0; level < levels; level++) {
        const double *weights = traces->flip_weights.at + (trace * levels + level) * flip_counts;
        double violated = TINY, satisfied = TINY;
        for (int64_t flips = 0; flips < flip_counts; flips++) {
            violated += weights[flips] * sums[flips];
            satisfied += weights[flips] * sums[flip_counts + flips];
        }
        for (int64_t n = 0; n < given->class_odds.length; n++) {
            double favoured = given->class_odds.at[n] * satisfied;
            double agrees = (given->labels.at[trace] ? favoured : violated) / (favoured + violated);
            for (int64_t position = 0; position < given->error_rates.length; position++) {
                /* The verdict agrees and the label is right, or neither is so. */
                double rate = given->error_rates.at[position];
                double chance = agrees * (1 - 2 * rate) + rate;
                if (copies == 1) products[position] *= chance;
                else logs[position] += copies * log(chance);
            }
            products += given->error_rates.length;
            logs += given->error_rates.length;
        }
    }
}

KERNEL double label_surprise(const Projection *traces, const Numbers *table, const Workspace *space,
                             const LabelAssumptions *given, double cutoff) {
    int64_t flip_counts = traces->flip_weights.depth;
    double right = 0, wrong = 0, *sums = space->sums.at;
    for (int64_t trace = 0; trace < given->labels.length; trace++) {
        if ((trace + 1) % TRACES_PER_CHECK == 0) {
            take_logs(space);
            if (-log_evidence(&space->logs, &given->error_rates, right, wrong) > cutoff) break;
        }
        weigh_trace(traces, table, trace, space, sums);
        /* If all estimates have one verdict, only the error rate matters, so counting is enough. */
        bool label = given->labels.at[trace];
        if (!has_weight(sums + !label * flip_counts, flip_counts))
            right += given->copies.at[trace];
        else if (!has_weight(sums + label * flip_counts, flip_counts))
            wrong += given->copies.at[trace];
        else
            add_label(traces, given, trace, space);
    }
    take_logs(space);
    return -log_evidence(&space->logs, &given->error_rates, right, wrong);
}
