/* Runs a program on rows. program.py explains the nodes, and machine.py the arguments. */

#include "monitoring/machine/pairs.h"
#include "monitoring/machine/terms.h"
#include "monitoring/machine/windows.h"

enum { CONSTANT, IS, JOIN, COMPARE, PREVIOUS, SINCE, BEHIND, PAIR_BEHIND, NEXT, UNTIL, AHEAD,
       PAIR_AHEAD, NUMBER, READING, COMPUTE, EARLIER, TRUTH, LATEST, TOTAL, STORED };

/* The row that is being worked on. */
typedef struct {
    const Machine *machine;
    int64_t number, step, time;
    uint32_t *slots;
    double *carried;
    const double *inputs;
    int64_t stride;
} Row;

static inline int64_t now_for(const Node *node, const Row *row) {
    return node->is_timed ? row->time : row->step;
}

static Value ask(const Row *row, int64_t number);

/* Give a node's value at this row. A lazy one is worked out when it is first asked for. */
static inline Value value_of(const Row *row, int64_t number) {
    const Machine *m = row->machine;
    Outcome *outcome = m->outcomes.at + number;
    if (m->nodes.at[number].is_lazy && outcome->row != row->number) {
        outcome->value = ask(row, number);
        outcome->row = row->number;
    }
    return current(m, outcome->value);
}

/* `hold U goal` is `goal | (hold & rest)`, and its dual has the two joins the other way round. */
static inline Value unfolded(const Machine *m, const Node *node, Value hold, Value goal, Value rest) {
    return join(m, node->decisive, goal, join(m, !node->decisive, hold, rest));
}

/* Give `hold U goal`, and tell those who wait for it. The slot has the gate for the steps to come. */
static Value until(const Row *row, const Node *node) {
    const Machine *m = row->machine;
    Value *slot = row->slots + node->slot, decisive = node->decisive;
    Value goal = value_of(row, node->second);
    Value hold = goal == decisive ? decisive : value_of(row, node->first);
    if (*slot && goal == !decisive && hold == decisive) return *slot;
    bool goes_on = goal != decisive && hold != !decisive;
    Value rest = goes_on ? new_gate(m, OPEN) : NO;
    if (*slot) {
        Value own_hold = simplified_for(m, *slot, hold), own_goal = simplified_for(m, *slot, goal);
        resolve(m, slot, unfolded(m, node, own_hold, own_goal, rest));
    }
    keep(m, slot, rest);
    return unfolded(m, node, hold, goal, rest);
}

static Value ask_window(const Row *row, const Node *node) {
    const Machine *m = row->machine;
    Value operand = node->low ? !node->decisive : value_of(row, node->first);
    if (operand == node->decisive || (!node->high && !node->is_timed)) return operand;
    Window *window = window_in(m, row->slots + node->slot, node);
    Value later = new_gate(m, OPEN);
    append(m, &window->asked, now_for(node, row), row->step, later);
    show(m, node, window, now_for(node, row), row->step, operand);
    return later;
}

static void work_out_again(const Row *row, int64_t number);

/* Work out a goal for one pair of steps. Its stored numbers are read, or written if `is_new`. */
static void with_stored(const Row *row, int64_t number, Cursor *cursor, bool is_new) {
    const Machine *m = row->machine;
    const Node *node = m->nodes.at + number;
    if (!node->is_paired) return;
    if (node->code == STORED) {
        double *stored = next_stored(m, cursor);
        if (is_new) *stored = m->numbers.at[node->first];
        m->numbers.at[number] = *stored;
        return;
    }
    with_stored(row, node->first, cursor, is_new);
    with_stored(row, node->second, cursor, is_new);
    work_out_again(row, number);
}

/* Tell whether a stored step and this one make the goal decisive, within the window. */
static bool is_a_match(const Row *row, const Node *node, Pair *stored, bool is_new) {
    int64_t age = now_for(node, row) - stored->stamp;
    if (!is_new && age < node->low) return false;
    with_stored(row, node->second, &(Cursor){&stored->first_stored, 0}, is_new);
    bool may_count = age >= node->low && !(is_new && node->is_strict);
    return may_count && row->machine->outcomes.at[node->second].value == node->decisive;
}

/* The operands of a pair are what has to hold meanwhile, the goal, and what any goal needs. */
static Value ask_pair(const Row *row, const Node *node) {
    const Machine *m = row->machine;
    uint32_t *slot = row->slots + node->slot;
    Pair *own = add_pair(m, slot, now_for(node, row), NO);
    bool is_met = is_a_match(row, node, own, true);
    bool is_cut_off = !node->is_strict && value_of(row, node->first) != node->decisive;
    if (is_met || is_cut_off || (!node->high && !node->is_timed)) {
        drop_pair(m, slot, NO);
        return is_met == node->decisive;
    }
    keep(m, &own->value, new_gate(m, OPEN));
    return own->value;
}

static void answer_pairs(const Row *row, const Node *node, uint32_t *slot) {
    const Machine *m = row->machine;
    bool goes_on = value_of(row, node->first) == node->decisive;
    bool may_be_a_goal = value_of(row, node->third) == node->decisive;
    if (node->high < WIDEST) expire_pairs(m, node, slot, now_for(node, row));
    for (uint32_t *link = slot; *link && (may_be_a_goal || !goes_on);) {
        if (may_be_a_goal && is_a_match(row, node, pair(m, *link), false))
            drop_pair(m, link, node->decisive);
        else if (!goes_on || gate(m, pair(m, *link)->value)->holders == 1)
            drop_pair(m, link, !node->decisive);
        else
            link = &pair(m, *link)->next;
    }
    if (node->high < WIDEST && !node->is_timed) expire_pairs(m, node, slot, row->step + 1);
}

static Value look_back_for_a_pair(const Row *row, const Node *node, uint32_t *slot) {
    const Machine *m = row->machine;
    bool goes_on = value_of(row, node->first) == node->decisive, is_met = false;
    expire_pairs(m, node, slot, goes_on || node->is_strict ? now_for(node, row) : NEVER);
    for (uint32_t at = *slot; at && !is_met; at = pair(m, at)->next)
        is_met = is_a_match(row, node, pair(m, at), false);
    if (!goes_on) expire_pairs(m, node, slot, NEVER);
    if (value_of(row, node->third) == node->decisive)
        is_met |= is_a_match(row, node, add_pair(m, slot, now_for(node, row), NO), true);
    return is_met == node->decisive;
}

static Value ask(const Row *row, int64_t number) {
    const Machine *m = row->machine;
    const Node *node = m->nodes.at + number;
    if (node->code == UNTIL) return until(row, node);
    if (node->code == AHEAD) return ask_window(row, node);
    if (node->code == PAIR_AHEAD) return ask_pair(row, node);
    if (node->code == NEXT) {
        keep(m, row->slots + node->slot, new_gate(m, OPEN));
        return row->slots[node->slot];
    }
    Value first = value_of(row, node->first);
    if (first == node->decisive) return first;
    return join(m, node->decisive, first, value_of(row, node->second));
}

/* Tell the earlier steps that wait for a node of the future what this row means for them. */
static inline void catch_up(const Row *row, int64_t number) {
    const Machine *m = row->machine;
    const Node *node = m->nodes.at + number;
    uint32_t *slot = row->slots + node->slot;
    if (node->code == AHEAD) {
        int64_t now = now_for(node, row);
        answer(m, node, slot, now);
        if (!*slot) return;
        Window *window = &cell(m, *slot)->window;
        if (entry(m, window->asked.first)->stamp + node->low > now) return;
        show(m, node, window, now, row->step, value_of(row, node->first));
        answer(m, node, slot, now + !node->is_timed);
    } else if (node->code == PAIR_AHEAD) {
        answer_pairs(row, node, slot);
    } else if (gate(m, *slot)->holders == 1) {
        keep(m, slot, NO);
    } else if (node->code == NEXT) {
        resolve(m, slot, value_of(row, node->first));
    } else {
        value_of(row, number);
    }
}

static inline Value remembered(const Row *row, const Node *node, Value at_the_start) {
    return row->step ? current(row->machine, row->slots[node->slot]) : at_the_start;
}

static inline void work_out(const Row *row, int64_t number) {
    const Machine *m = row->machine;
    const Node *node = m->nodes.at + number;
    Outcome *own = m->outcomes.at + number;
    double *numbers = m->numbers.at;
    switch (node->code) {
    case CONSTANT: own->value = node->decisive; break;
    case IS: own->value = row->inputs[node->first * row->stride] == node->decisive; break;
    case JOIN: {
        /* Unless it is lazy, neither operand can be open. */
        int64_t first = m->outcomes.at[node->first].value, second = m->outcomes.at[node->second].value;
        if (!node->is_lazy) own->value = (first & second) | ((first | second) & node->decisive);
        break;
    }
    case COMPARE:
        own->value = compares_as(node->decisive, node->low, numbers[node->first],
                                 numbers[node->second]);
        break;
    case PREVIOUS:
        own->value = remembered(row, node, !node->decisive);
        keep(m, row->slots + node->slot, value_of(row, node->first));
        break;
    case SINCE:
        own->value = unfolded(m, node, value_of(row, node->first), value_of(row, node->second),
                              remembered(row, node, !node->decisive));
        keep(m, row->slots + node->slot, own->value);
        break;
    case BEHIND:
        own->value = look_back(m, node, row->slots + node->slot, now_for(node, row),
                               value_of(row, node->first));
        break;
    case PAIR_BEHIND: own->value = look_back_for_a_pair(row, node, row->slots + node->slot); break;
    case STORED: break;
    case TRUTH:
        numbers[number] = value_of(row, node->first) ? 1 : value_of(row, node->second) ? 0 : NAN;
        break;
    case LATEST:
    case TOTAL: {
        double *place = row->carried + node->slot, truth = numbers[node->second];
        if (!row->step) *place = node->code == TOTAL ? 0 : undefined();
        if (node->code == TOTAL) *place += truth;
        else if (truth != 0) *place = truth == 1 ? numbers[node->first] : NAN;
        numbers[number] = *place;
        break;
    }
    case NUMBER: numbers[number] = m->constants.at[node->first]; break;
    case READING: numbers[number] = row->inputs[node->first * row->stride]; break;
    case COMPUTE:
        numbers[number] = compute(node->low, numbers[node->first], numbers[node->second]);
        if (node->high) numbers[number] = to_microseconds(numbers[number]);
        break;
    case EARLIER: {
        double *place = row->carried + node->slot + row->step % node->low;
        numbers[number] = row->step < node->low ? undefined() : *place;
        *place = numbers[node->first];
        break;
    }
    default:
        if (row->slots[node->slot]) catch_up(row, number);
    }
}

static void work_out_again(const Row *row, int64_t number) { work_out(row, number); }

static inline uint32_t *slots_of(const Machine *m, int64_t trace) {
    return m->slots.at + trace * m->slots.width;
}

/* End a case: whatever waits for more steps gets the value that it has at the end of a trace. */
static void close_case(const Machine *m, int64_t trace) {
    for (const Node *node = m->nodes.at; node < m->nodes.at + m->nodes.length; node++) {
        if (node->code < PREVIOUS || node->code > PAIR_AHEAD) continue;
        uint32_t *slot = slots_of(m, trace) + node->slot;
        if (!*slot) continue;
        if (node->code == AHEAD) answer(m, node, slot, NEVER);
        else if (node->code == BEHIND) free_window(m, slot);
        else if (node->code == PAIR_BEHIND || node->code == PAIR_AHEAD) expire_pairs(m, node, slot, NEVER);
        else if (node->code >= NEXT) resolve(m, slot, !node->decisive);
        else keep(m, slot, NO);
    }
    sweep(m);
    m->cases.at[trace].steps = 0;
    m->closed.at[m->counters.at->closed++] = trace;
}

/* The alarms are a binary heap, with the earliest first. */
static void add_alarm(const Machine *m, Alarm alarm) {
    Alarm *heap = m->alarms.at;
    int64_t at = m->counters.at->alarms++;
    for (; at && heap[(at - 1) / 2].time > alarm.time; at = (at - 1) / 2) heap[at] = heap[(at - 1) / 2];
    heap[at] = alarm;
}

static void remove_first_alarm(const Machine *m) {
    int64_t count = --m->counters.at->alarms, at = 0;
    Alarm *heap = m->alarms.at, last = heap[count];
    for (int64_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && heap[child + 1].time < heap[child].time;
        if (heap[child].time >= last.time) break;
        heap[at] = heap[child];
    }
    heap[at] = last;
}

static inline bool has_deadlines(const Node *node) {
    return node->code == AHEAD || node->code == PAIR_AHEAD;
}

/* See that a case is woken once the clock has passed its next deadline, or it has been idle. */
static void set_alarm(const Machine *m, int64_t trace) {
    Case *own = m->cases.at + trace;
    int64_t idle = m->counters.at->idle, time = idle == NEVER ? NEVER : own->time + idle;
    for (const Node *node = m->nodes.at; node < m->nodes.at + m->nodes.length; node++) {
        uint32_t slot = has_deadlines(node) && node->is_timed ? slots_of(m, trace)[node->slot] : 0;
        if (!slot) continue;
        int64_t oldest = node->code == AHEAD ? entry(m, cell(m, slot)->window.asked.first)->stamp
                                             : oldest_stamp(m, slot);
        time = least(time, oldest + node->high);
    }
    if (time < own->alarm) add_alarm(m, (Alarm){own->alarm = time, trace});
}

/* Act on the first alarm. A case whose own row comes next learns the time from that row. */
static void ring(const Machine *m, int64_t next_trace) {
    Alarm alarm = m->alarms.at[0];
    Case *own = m->cases.at + alarm.trace;
    int64_t clock = m->counters.at->clock, idle = m->counters.at->idle;
    remove_first_alarm(m);
    if (alarm.time != own->alarm) return;
    own->alarm = NEVER;
    if (!own->steps) return;
    if (clock - own->time > idle) {
        close_case(m, alarm.trace);
    } else if (alarm.trace != next_trace) {
        for (const Node *node = m->nodes.at; node < m->nodes.at + m->nodes.length; node++) {
            uint32_t *slot = has_deadlines(node) ? slots_of(m, alarm.trace) + node->slot : 0;
            if (!slot || !*slot) continue;
            if (node->code == AHEAD) answer(m, node, slot, node->is_timed ? clock : own->steps);
            else if (node->is_timed) expire_pairs(m, node, slot, clock);
        }
        sweep(m);
        set_alarm(m, alarm.trace);
    }
}

/* Tell whether any one row, alarm or end of a case fits. Each entry of a window may get two gates. */
static inline bool has_room(const Machine *m) {
    const Counters *counters = m->counters.at;
    int64_t needed = 8 * m->nodes.length + m->roots.length + 2 * counters->entries;
    return counters->used + needed < m->cells.length && counters->alarms < m->alarms.length &&
           counters->closed < m->closed.length;
}

static inline void take_row(const Machine *m, int64_t trace, const Row *row) {
    for (int64_t number = 0; number < m->nodes.length; number++) work_out(row, number);
    for (int64_t rule = 0; rule < m->roots.length; rule++) {
        Value fails = value_of(row, m->roots.at[rule]);
        if (fails == NO) continue;
        uint32_t number = new_cell(m);
        cell(m, number)->watch =
            (Watch){.kind = WATCH, .rule = rule, .trace = trace, .step = row->step, .time = row->time};
        if (fails == YES) report(m, number);
        else plug(m, 2 * number, fails);
    }
    sweep(m);
}

KERNEL int64_t run_rows(const Machine *m, const Numbers *traces, const Numbers *times,
                        const Floats *inputs, int64_t first, int64_t has_alarms) {
    Counters *counters = m->counters.at;
    for (counters->row = first; counters->row < traces->length; counters->row++) {
        int64_t trace = traces->at[counters->row], time = times->at[counters->row];
        counters->clock = greatest(counters->clock, time);
        for (; counters->alarms && m->alarms.at->time < counters->clock; ring(m, trace))
            if (!has_room(m)) return counters->row;
        Case *own = m->cases.at + trace;
        if (!has_room(m) || (own->steps && time < own->time)) return counters->row;
        own->time = time;
        Row row = {m, ++counters->rows_so_far, own->steps++, time, slots_of(m, trace),
                   m->carried.at + trace * m->carried.width, inputs->at + counters->row, inputs->width};
        take_row(m, trace, &row);
        if (m->outcomes.at[counters->closer].value == YES) close_case(m, trace);
        else if (has_alarms) set_alarm(m, trace);
    }
    return counters->row;
}

typedef struct { Machine m; Numbers trace, time; Floats inputs; int64_t has_alarms; } OneRow;

KERNEL int64_t run_one_row(const OneRow *row) {
    if (!run_rows(&row->m, &row->trace, &row->time, &row->inputs, 0, row->has_alarms)) return -1;
    return row->m.counters.at->findings + row->m.counters.at->closed;
}

KERNEL int64_t close_cases(const Machine *m, const Numbers *traces, int64_t first) {
    for (int64_t at = first; at < traces->length; at++) {
        if (!has_room(m)) return at;
        m->counters.at->row = at;
        if (m->cases.at[traces->at[at]].steps) close_case(m, traces->at[at]);
    }
    return traces->length;
}

KERNEL void take_findings(const Machine *m, const Numbers *table) {
    for (int64_t at = 0; at < m->counters.at->findings; at++) {
        Finding found = cell(m, m->findings.at[at])->finding;
        int64_t own[] = {found.row, found.trace, found.detected - found.age, found.rule,
                         found.detected, found.time};
        memcpy(table->at + at * table->width, own, sizeof own);
        free_cell(m, m->findings.at[at]);
    }
    m->counters.at->findings = 0;
}
