/* Truth values that are not known yet, as a circuit that settles when its inputs do.

   At a request, `request & !F grant` gives the gate that stands for "no grant comes". A watch is
   wired to it, and reports an exception if it ever settles as YES. Nothing is looked at again until
   then, so waiting costs no time.

   A gate counts its holders: the wires that read it, and the states that name it. One that has none
   is freed at the end of the row, so a value stays good for as long as the row is worked on. */

#pragma once

#include "monitoring/machine/machine.h"

/* An AND is decided by NO and an OR by YES, so the first two kinds equal their decisive value. */
enum { AND, OR, OPEN, SAME, SETTLED_NO, SETTLED_YES, WATCH };

static inline Cell *cell(const Machine *m, uint32_t number) { return (Cell *)m->cells.at + number; }
static inline Gate *gate(const Machine *m, Value value) { return &cell(m, value)->gate; }
static inline bool is_open(Value value) { return value > YES; }

/* A wire's number is twice that of its gate, plus 1 for the second input. */
static inline Wire *wire(const Machine *m, uint32_t number) {
    return gate(m, number / 2)->inputs + number % 2;
}

static inline uint32_t new_cell(const Machine *m) {
    Counters *counters = m->counters.at;
    uint32_t number = counters->first_free;
    if (number) counters->first_free = cell(m, number)->next_free;
    else number = counters->touched++;
    counters->used++;
    *cell(m, number) = (Cell){0};
    return number;
}

static inline void free_cell(const Machine *m, uint32_t number) {
    cell(m, number)->next_free = m->counters.at->first_free;
    m->counters.at->first_free = number;
    m->counters.at->used--;
}

/* Have `sweep` look at a gate, which may have become needless. */
static inline void suspect(const Machine *m, Value value) {
    if (gate(m, value)->is_suspected) return;
    gate(m, value)->is_suspected = true;
    m->suspects.at[m->counters.at->suspects++] = value;
}

static inline Value new_gate(const Machine *m, int kind) {
    Value value = new_cell(m);
    gate(m, value)->kind = kind;
    suspect(m, value);
    return value;
}

static inline void release(const Machine *m, Value value) {
    if (is_open(value) && --gate(m, value)->holders <= 1) suspect(m, value);
}

/* Keep a value beyond this row, in place of the one that was kept there. */
static inline void keep(const Machine *m, Value *place, Value value) {
    if (is_open(value)) gate(m, value)->holders++;
    release(m, *place);
    *place = value;
}

/* Give what a value has come to: NO, YES, or a gate that is still open. */
static inline Value current(const Machine *m, Value value) {
    while (is_open(value) && gate(m, value)->kind == SAME) value = gate(m, value)->inputs[0].source;
    if (!is_open(value) || gate(m, value)->kind < SETTLED_NO) return value;
    return gate(m, value)->kind == SETTLED_YES;
}

static inline void plug(const Machine *m, uint32_t number, Value source) {
    Gate *from = gate(m, source);
    *wire(m, number) = (Wire){source, from->first_wire, 0};
    if (from->first_wire) wire(m, from->first_wire)->previous = number;
    from->first_wire = number;
    from->holders++;
}

static inline void unplug(const Machine *m, uint32_t number) {
    Wire old = *wire(m, number);
    if (!old.source) return;
    if (old.previous) wire(m, old.previous)->next = old.next;
    else gate(m, old.source)->first_wire = old.next;
    if (old.next) wire(m, old.next)->previous = old.previous;
    wire(m, number)->source = 0;
    release(m, old.source);
}

/* Give `a | b` if YES is decisive, and `a & b` if NO is. Both have to be current. */
static inline Value join(const Machine *m, Value decisive, Value a, Value b) {
    if (!is_open(a | b)) return decisive ? a | b : a & b;
    if (a == decisive || b == decisive) return decisive;
    if (!is_open(a) || a == b) return b;
    if (!is_open(b)) return a;
    Value both = new_gate(m, decisive);
    plug(m, 2 * both, a);
    plug(m, 2 * both + 1, b);
    return both;
}

/* Turn a watch into a finding, which waits for `take_findings`. */
static inline void report(const Machine *m, uint32_t number) {
    Watch watch = cell(m, number)->watch;
    int64_t detected = m->cases.at[watch.trace].steps - 1;
    Counters *counters = m->counters.at;
    cell(m, number)->finding = (Finding){
        watch.rule, watch.trace, (uint32_t)detected - watch.step, counters->row, detected, watch.time};
    m->findings.at[counters->findings++] = number;
}

static inline void mark_settled(const Machine *m, Value value, Value outcome, int64_t *waiting) {
    unplug(m, 2 * value);
    unplug(m, 2 * value + 1);
    gate(m, value)->kind = SETTLED_NO + outcome;
    m->settled.at[(*waiting)++] = value;
}

/* Settle a gate, and then all that this decides. A chain of gates may be too long to recurse. */
static void settle(const Machine *m, Value first, Value outcome) {
    int64_t waiting = 0;
    mark_settled(m, first, outcome, &waiting);
    while (waiting) {
        Gate *source = gate(m, m->settled.at[--waiting]);
        for (uint32_t number; (number = source->first_wire);) {
            Value reader = number / 2;
            unplug(m, number);
            if (gate(m, reader)->kind == WATCH) {
                if (outcome) report(m, reader);
                else free_cell(m, reader);
            } else if (gate(m, reader)->kind == SAME || gate(m, reader)->kind == outcome) {
                mark_settled(m, reader, outcome, &waiting);
            } else {
                Value other = wire(m, number ^ 1)->source;
                unplug(m, number ^ 1);
                plug(m, 2 * reader, other);
                gate(m, reader)->kind = SAME;
                suspect(m, reader);
            }
        }
    }
}

/* Say what an OPEN gate stands for, and stop keeping it. The value has to be current. */
static inline void resolve(const Machine *m, Value *place, Value value) {
    if (is_open(value)) {
        gate(m, *place)->kind = SAME;
        plug(m, 2 * *place, value);
    } else {
        settle(m, *place, value);
    }
    keep(m, place, NO);
}

/* Free the gates without a holder, and wire a lone reader past a gate that only passes a value on. */
static inline void sweep(const Machine *m) {
    while (m->counters.at->suspects) {
        Value value = m->suspects.at[--m->counters.at->suspects];
        Gate *own = gate(m, value);
        if (own->kind == SAME && own->holders == 1 && own->first_wire) {
            uint32_t reader = own->first_wire;
            unplug(m, reader);
            plug(m, reader, own->inputs[0].source);
        }
        own->is_suspected = false;
        if (own->holders) continue;
        unplug(m, 2 * value);
        unplug(m, 2 * value + 1);
        free_cell(m, value);
    }
}

/* How far `simplified_for` looks: up through the readers, and down into two values. */
enum { READERS_LOOKED_AT = 8, LEVELS_COMPARED = 3 };

static bool are_alike(const Machine *m, Value a, Value b, int levels) {
    a = current(m, a), b = current(m, b);
    if (a == b || !is_open(a) || !is_open(b) || !levels) return a == b;
    const Gate *first = gate(m, a), *second = gate(m, b);
    return first->kind == second->kind && first->kind <= OR &&
           are_alike(m, first->inputs[0].source, second->inputs[0].source, levels - 1) &&
           are_alike(m, first->inputs[1].source, second->inputs[1].source, levels - 1);
}

/* Give a constant for a value that is to go inside the OPEN gate `rest`, if its readers have it.

   In `x | rest`, it changes nothing to take x for NO inside `rest`. Without this, `F G a` would
   add a gate for the same open `G a` at each step. */
static Value simplified_for(const Machine *m, Value rest, Value value) {
    uint32_t holders = 2;
    for (int level = 0; is_open(value) && level < READERS_LOOKED_AT; level++, holders = 1) {
        uint32_t number = gate(m, rest)->first_wire;
        if (gate(m, rest)->holders != holders || !number) break;
        rest = number / 2;
        int kind = gate(m, rest)->kind;
        if (kind == WATCH) break;
        if (kind <= OR && are_alike(m, wire(m, number ^ 1)->source, value, LEVELS_COMPARED))
            return !kind;
    }
    return value;
}
