/* Sliding windows, in which a row takes the same time however wide they are.

   A window joins an operand's values by OR, for F and O, or by AND, for G and H. Its queue `seen`
   has the values that can matter, oldest first, in three parts:

       older ones             recent ones          waiting ones
       each has itself and    joined in `recent`   too young for a window such as O[5,9]
       the later ones of
       this part joined

   So the whole is two values joined. When the oldest has to go and the first part is empty, the
   second becomes the first. That takes a pass over it, which each entry pays for once.

   A window ahead also has a queue of the steps that `asked` for it. Only the oldest is looked at:
   the others start later and end later, so none can be decided before it is. */

#pragma once

#include "monitoring/machine/gates.h"

static inline Entry *entry(const Machine *m, uint32_t number) { return &cell(m, number)->entry; }

static inline Window *window_in(const Machine *m, uint32_t *slot, const Node *node) {
    if (!*slot) {
        *slot = new_cell(m);
        cell(m, *slot)->window.recent = !node->decisive;
    }
    return &cell(m, *slot)->window;
}

static inline uint32_t append(const Machine *m, Queue *queue, int64_t stamp, int64_t reach,
                              Value value) {
    uint32_t number = new_cell(m);
    *entry(m, number) = (Entry){.stamp = stamp, .reach = reach, .previous = queue->last};
    keep(m, &entry(m, number)->value, value);
    *(queue->last ? &entry(m, queue->last)->next : &queue->first) = number;
    m->counters.at->entries++;
    return queue->last = number;
}

static inline void remove_first(const Machine *m, Queue *queue) {
    uint32_t number = queue->first;
    release(m, entry(m, number)->value);
    release(m, entry(m, number)->with_later);
    if (!(queue->first = entry(m, number)->next)) queue->last = 0;
    free_cell(m, number);
    m->counters.at->entries--;
}

static inline void see(const Machine *m, Window *window, int64_t stamp, int64_t reach, Value value) {
    uint32_t number = append(m, &window->seen, stamp, reach, value);
    if (!window->first_recent) window->first_recent = number;
    if (!window->first_waiting) window->first_waiting = number;
}

static inline void admit_first_waiting(const Machine *m, const Node *node, Window *window) {
    const Entry *admitted = entry(m, window->first_waiting);
    Value both = join(m, node->decisive, current(m, window->recent), current(m, admitted->value));
    keep(m, &window->recent, both);
    window->first_waiting = admitted->next;
}

/* Drop the oldest value, which is not a waiting one. */
static void forget_oldest(const Machine *m, const Node *node, Window *window) {
    if (window->seen.first == window->first_recent) {
        uint32_t waiting = window->first_waiting;
        Value later = !node->decisive;
        for (uint32_t at = waiting ? entry(m, waiting)->previous : window->seen.last;
             at != window->seen.first; at = entry(m, at)->previous) {
            later = join(m, node->decisive, current(m, entry(m, at)->value), later);
            keep(m, &entry(m, at)->with_later, later);
        }
        keep(m, &window->recent, !node->decisive);
        window->first_recent = waiting;
    }
    remove_first(m, &window->seen);
}

static inline Value older_values(const Machine *m, const Node *node, const Window *window) {
    if (window->seen.first == window->first_recent) return !node->decisive;
    return current(m, entry(m, window->seen.first)->with_later);
}

static inline Value all_joined(const Machine *m, const Node *node, const Window *window) {
    return join(m, node->decisive, older_values(m, node, window), current(m, window->recent));
}

static void free_window(const Machine *m, uint32_t *slot) {
    Window *window = &cell(m, *slot)->window;
    while (window->seen.first) remove_first(m, &window->seen);
    release(m, window->recent);
    free_cell(m, *slot);
    *slot = 0;
}

/* Give the value of a window that looks back from `now`, a step or a time.

   An entry stands for the operand from `stamp` to `reach`. Decisive values share one if the stretches
   that they decide leave no gap, so an operand that always holds takes one entry. */
static inline Value look_back(const Machine *m, const Node *node, uint32_t *slot, int64_t now,
                              Value operand) {
    Value neutral = !node->decisive;
    if (!*slot && operand == neutral) return neutral;
    Window *window = window_in(m, slot, node);
    Entry *last = window->seen.last ? entry(m, window->seen.last) : 0;
    if (last && !is_open(operand) && last->value == operand &&
        now - last->reach <= node->high - node->low + 1)
        last->reach = now;
    else if (operand != neutral)
        see(m, window, now, now, operand);
    while (window->first_waiting && entry(m, window->first_waiting)->stamp + node->low <= now)
        admit_first_waiting(m, node, window);
    while (window->seen.first && entry(m, window->seen.first)->reach + node->high < now)
        forget_oldest(m, node, window);
    if (window->seen.first) return all_joined(m, node, window);
    free_window(m, slot);
    return neutral;
}

/* Answer the steps that asked for a window ahead, if it is decided or ends before `horizon`.

   Here an entry's `reach` is its step, which tells apart the rows that have the same time. */
static void answer(const Machine *m, const Node *node, uint32_t *slot, int64_t horizon) {
    Window *window = &cell(m, *slot)->window;
    for (; window->asked.first; remove_first(m, &window->asked)) {
        Entry *asked = entry(m, window->asked.first);
        if (gate(m, asked->value)->holders == 1) continue;
        while (window->seen.first && (entry(m, window->seen.first)->stamp < asked->stamp + node->low ||
                                      entry(m, window->seen.first)->reach < asked->reach))
            forget_oldest(m, node, window);
        bool is_decided = older_values(m, node, window) == node->decisive ||
                          current(m, window->recent) == node->decisive;
        if (!is_decided && asked->stamp + node->high >= horizon) return;
        resolve(m, &asked->value, all_joined(m, node, window));
    }
    free_window(m, slot);
}

/* Show a window ahead the operand of this step, unless it has seen that already. */
static inline void show(const Machine *m, const Node *node, Window *window, int64_t now,
                        int64_t step, Value operand) {
    bool is_known = window->seen.last && entry(m, window->seen.last)->reach == step;
    if (is_known || operand == !node->decisive) return;
    see(m, window, now, step, operand);
    admit_first_waiting(m, node, window);
}
