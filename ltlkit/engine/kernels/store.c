/* Adds to the tables: new contexts, and new formulas, of which it first drops the repeats. */

#include "tables.h"

/* Writing each lane to a different tile is this much slower than a vector operation. */
enum { WORK_TO_SCATTER_A_ROW = 16 };

typedef struct { int64_t context, tile, first_filling, stop_filling; } Job;
typedef ARRAY_OF(Job) Jobs;

KERNEL void add_contexts(const Tables *tables, const Growth *growth, const Numbers *recipes,
                         const StoredTable *operands, int64_t first) {
    const int64_t count = recipes->width, *outers = recipes->at;
    const int64_t *gates = outers + count, *fixed = gates + count;
    for (int64_t n = 0; n < count; n++) {
        Context around = tables->contexts.at[outers[n]];
        GateGrowth gate = growth->by_gate.at[gates[n]];
        Stored operand = gate.has_operand ? operands->at[fixed[n]] : (Stored){0, 0};
        tables->contexts.at[first + n] = (Context){
            .parent = outers[n], .gate = gates[n], .fixed = fixed[n],
            .steps = least(around.steps + gate.steps, growth->most_steps),
            .required = around.required | operand.required,
            .size = around.size + gate.nodes + operand.size,
        };
    }
}

KERNEL int64_t fingerprint(const Tables *tables, const Jobs *jobs, const Rows *hashes,
                           const Scratch *scratch) {
    int64_t work = 0;
    for (int64_t n = 0; n < jobs->length; n++) {
        Job job = jobs->at[n];
        Row low = hashes->at[2 * n], high = hashes->at[2 * n + 1];
        for (int64_t block = 0; block < tables->blocks.length; block++) {
            const Row *x = evaluate_context(tables, job.context, job.tile, block, true,
                                            scratch->rows.at, &work);
            for (int64_t t = 0; t < tables->blocks.at[block].length; t++) {
                for (int lane = 0; lane < LANES; lane++) {
                    low.lane[lane] = mixed(low.lane[lane], x[t].lane[lane], HASH_MULTIPLIERS[0]);
                    high.lane[lane] = mixed(high.lane[lane], x[t].lane[lane], HASH_MULTIPLIERS[1]);
                }
            }
        }
        hashes->at[2 * n] = low;
        hashes->at[2 * n + 1] = high;
    }
    return 2 * work;  /* Hashing takes about as long as evaluating. */
}

KERNEL void drop_repeats(const Words *hashes, const Flags *is_new, const Numbers *slots) {
    const Word *low = hashes->at, *high = hashes->at + hashes->width;
    for (int64_t n = 0; n < is_new->length; n++) {
        int64_t slot = (int64_t)(low[n] % (Word)slots->length);
        while (is_new->at[n] && slots->at[slot] >= 0) {
            int64_t other = slots->at[slot];
            is_new->at[n] = low[n] != low[other] || high[n] != high[other];
            slot = slot + 1 < slots->length ? slot + 1 : 0;
        }
        if (is_new->at[n]) slots->at[slot] = n;
    }
}

KERNEL int64_t keep(const Tables *tables, const Jobs *jobs, const Numbers *places,
                    const Scratch *scratch) {
    int64_t work = 0;
    for (int64_t n = 0; n < jobs->length; n++) {
        Job job = jobs->at[n];
        for (int64_t block = 0; block < tables->blocks.length; block++) {
            const Row *x = evaluate_context(tables, job.context, job.tile, block, true,
                                            scratch->rows.at, &work);
            Block own = tables->blocks.at[block];
            for (int lane = 0; lane < LANES; lane++) {
                int64_t place = places->at[n * LANES + lane];
                if (place == 0) continue;
                Row *target = &tables->tiles.at[place / LANES * tables->alive.length + own.start];
                for (int64_t t = 0; t < own.length; t++)
                    target[t].lane[place % LANES] = x[t].lane[lane];
            }
            work += WORK_TO_SCATTER_A_ROW * own.length;
        }
    }
    return work;
}
