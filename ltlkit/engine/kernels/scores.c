/* Scores contexts with the stored formulas as their fillings, and picks the best. */

#include "tables.h"

typedef ARRAY_OF(Result) Results;

/* Tell whether some lane misses none of these traces. */
static inline bool any_lane_fits(const Row *missed, Word traces) {
    Part fits = {0};
    for (int k = 0; k < PARTS; k++) fits |= (Part)((missed->part[k] & traces) == 0);
    Word any = 0;
    for (int lane = 0; lane < LANES / PARTS; lane++) any |= fits[lane];
    return any != 0;
}

/* Add to each lane's score what it misses in a block. Return whether any is still below `bound`. */
static inline bool add_scores(const Objective *objective, const Block *block, const Row *missed,
                              int64_t bound, int64_t *restrict scores) {
    /* If no trace may be missed, as in most proofs, nothing has to be counted to drop a tile. */
    Word fatal = 0;
    for (int64_t plane = block->first_plane; plane < block->stop_plane; plane++)
        if (objective->scores.at[plane] >= bound) fatal |= objective->masks.at[plane];
    if (fatal && !any_lane_fits(missed, fatal)) return false;
    for (int64_t plane = block->first_plane; plane < block->stop_plane; plane++) {
        Word mask = objective->masks.at[plane];
        int64_t weight = objective->scores.at[plane];
        for (int lane = 0; lane < LANES; lane++)
            scores[lane] += weight * count_bits(missed->lane[lane] & mask);
    }
    int64_t below = 0;  /* Its sign bit is set once a difference is negative. */
    for (int lane = 0; lane < LANES; lane++) below |= scores[lane] - bound;
    return below < 0;
}

/* Score a context with each filling of a tile, and leave the missed traces in `scratch`.

   Return whether any lane scores below `bound`, and stop as soon as none can. Tile 0 holds false
   and true. Its lane 0 is charged only for the traces that both miss, which is a lower bound on
   the score of any filling. */
static bool score_tile(const Tables *tables, const Objective *objective, int64_t context,
                       int64_t tile, int64_t bound, const Scratch *scratch, int64_t *scores,
                       int64_t *work) {
    Row *missed = scratch->missed.at;
    bool starts_batch = true;
    for (int lane = 0; lane < LANES; lane++) scores[lane] = 0;
    for (int64_t n = 0; n < objective->wanted.length; n++) {
        const Row *verdicts =
            evaluate_context(tables, context, tile, n, false, scratch->rows.at, work);
        const Block *block = &tables->blocks.at[n];
        Word wanted = objective->wanted.at[n];
        *work += 2;
        for (int k = 0; k < PARTS; k++) missed[n].part[k] = verdicts->part[k] ^ wanted;
        /* A trace is missed only if each of its estimates, one per block of the batch, is. */
        if (!starts_batch)
            for (int k = 0; k < PARTS; k++) missed[n].part[k] &= missed[n - 1].part[k];
        if (tile == 0) missed[n].lane[0] &= missed[n].lane[1];
        starts_batch = block->stop_plane > block->first_plane;
        if (!add_scores(objective, block, &missed[n], bound, scores)) return false;
        if (tile == 0 && scores[0] >= bound) return false;
    }
    return true;
}

/* Write into `result` the cost of one lane's missed traces, and their hash. */
static void describe_misses(const Tables *tables, const Objective *objective, const Row *missed,
                            int64_t lane, Result *result) {
    int64_t cost = 0;
    Word signature = 0;
    for (int64_t n = 0; n < objective->wanted.length; n++) {
        const Block *block = &tables->blocks.at[n];
        for (int64_t plane = block->first_plane; plane < block->stop_plane; plane++) {
            Word traces = missed[n].lane[lane] & objective->masks.at[plane];
            cost += objective->costs.at[plane] * count_bits(traces);
            signature = mixed(signature, traces, HASH_MULTIPLIERS[0]);
        }
    }
    result->cost = cost;
    result->signature = (int64_t)signature;
}

KERNEL int64_t sweep(const Tables *tables, const Objective *objective, const Numbers *chosen,
                     const StoredTable *stored, int64_t first, int64_t stop, int64_t after_score,
                     int64_t after_filling, const Results *results, const Scratch *scratch) {
    int64_t least_size = stored->at[first].size, work = 0, scores[LANES];
    for (int64_t tile = first / LANES; tile <= greatest(stop - 1, 0) / LANES; tile++) {
        int64_t low = greatest(first, tile * LANES), high = least(stop, (tile + 1) * LANES);
        int64_t first_column = stored->at[low].size - least_size;
        int64_t last_column = stored->at[greatest(low, high - 1)].size - least_size;
        for (int64_t n = 0; n < chosen->length; n++) {
            Result *by_size = &results->at[n * results->width];
            /* A tile may hold several sizes, and matters while it can beat the bound of any. */
            int64_t bound = 0, context = chosen->at[n];
            for (int64_t column = first_column; column <= last_column; column++)
                bound = greatest(bound, by_size[column].score);
            if (bound == 0) continue;
            if (!score_tile(tables, objective, context, tile, bound, scratch, scores, &work))
                continue;
            if (tile == 0) by_size->filling = 0;
            int64_t lacking = objective->required & ~tables->contexts.at[context].required;
            for (int64_t filling = low; filling < high; filling++) {
                int64_t score = scores[filling % LANES];
                Result *result = &by_size[stored->at[filling].size - least_size];
                bool is_new =
                    score > after_score || (score == after_score && filling > after_filling);
                if (score < result->score && is_new && !(lacking & ~stored->at[filling].required)) {
                    result->score = score;
                    result->filling = filling;
                    describe_misses(tables, objective, scratch->missed.at, filling % LANES, result);
                }
            }
        }
    }
    return work;
}
