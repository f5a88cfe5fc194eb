#include "planners/world/section.h"

#include <string.h>

bool tw_section_block(tw_section *section, const tw_chord *chord, tw_range shares,
                      tw_altitude floor, tw_altitude ceiling) {
    if (shares.low > shares.high) {
        return true;
    }
    if (floor.metres == -INFINITY && ceiling.metres == INFINITY) {
        return false;
    }
    double from_m = tw_min(tw_mix(chord->from_m, chord->to_m, shares.low), chord->to_m);
    double to_m = shares.high < 1
                      ? tw_min(tw_mix(chord->from_m, chord->to_m, shares.high), chord->to_m)
                      : chord->to_m;
    section->out_of_memory |=
        !TW_PUSH(section->arena, &section->blocks, (tw_block){from_m, to_m, floor, ceiling});
    return !section->out_of_memory;
}

bool tw_section_reserve(tw_section *section, size_t more) {
    size_t needed = section->gates.count + more;
    section->out_of_memory |= needed > section->gates.capacity &&
                              !tw_arena_grow(section->arena, &section->gates.items,
                                             &section->gates.capacity, needed, sizeof(tw_gate));
    return !section->out_of_memory;
}

static void put_gate_at(tw_section *section, size_t first_gate, double s_m) {
    tw_gate *gates = section->gates.items;
    size_t after = first_gate;
    while (after + 1 < section->gates.count && gates[after].s_m < s_m) {
        after++;
    }
    if (after == first_gate || gates[after].s_m <= s_m) {
        return;
    }
    tw_gate a = gates[after - 1], b = gates[after];
    double share = (s_m - a.s_m) / (b.s_m - a.s_m);
    memmove(&gates[after + 1], &gates[after], (section->gates.count++ - after) * sizeof *gates);
    gates[after] = (tw_gate){
        .s_m = s_m, .low = tw_mix(a.low, b.low, share), .high = tw_mix(a.high, b.high, share)};
}

bool tw_section_join(tw_section *section, size_t first_gate, size_t first_block) {
    if (!tw_section_reserve(section, 2 * (section->blocks.count - first_block))) {
        return false;
    }
    for (size_t i = first_block; i < section->blocks.count; i++) {
        put_gate_at(section, first_gate, section->blocks.items[i].from_m);
        put_gate_at(section, first_gate, section->blocks.items[i].to_m);
    }
    for (size_t i = first_gate; i < section->gates.count; i++) {
        section->gates.items[i].first_block = (uint32_t)first_block;
        section->gates.items[i].end_block = (uint32_t)section->blocks.count;
    }
    return true;
}
