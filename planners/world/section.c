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

tw_range tw_section_room_m(const tw_section *section, tw_range agl, double from_z, double to_z) {
    tw_range room_m = {-INFINITY, INFINITY};
    for (const tw_gate *gate = section->gates.items;
         gate < section->gates.items + section->gates.count; gate++) {
        double z = tw_mix(from_z, to_z, gate->s_m);
        tw_range open = tw_gate_opening(section, gate, agl, z);
        room_m = (tw_range){tw_max(room_m.low, open.low - z), tw_min(room_m.high, open.high - z)};
    }
    return room_m;
}

// Narrows `shares` to where a quantity that goes from `first` at 0 to `last` at 1 is positive.
static tw_range where_positive(tw_range shares, double first, double last) {
    if (first > 0 && last > 0) {
        return shares;
    }
    double zero = first > 0 || last > 0 ? first / (first - last) : -1;
    return first > 0  ? (tw_range){shares.low, tw_min(shares.high, zero)}
           : last > 0 ? (tw_range){tw_max(shares.low, zero), shares.high}
                      : (tw_range){1, 0};
}

double tw_toll_length_m(const tw_section *section, const tw_toll *toll, double from_z,
                        double to_z) {
    const tw_gate *first = section->gates.items, *last = first + section->gates.count - 1;
    double slope = (to_z - from_z) / (last->s_m - first->s_m), length_m = 0;
    for (const tw_gate *gate = first; gate < last; gate++) {
        double step_m = gate[1].s_m - gate->s_m, over[2], under[2];
        if (step_m <= 0) {
            continue;
        }
        for (size_t end = 0; end < 2; end++) {
            double z = from_z + slope * (gate[end].s_m - first->s_m);
            double ground_m = (gate[end].low + gate[end].high) / 2;
            over[end] = z - tw_amsl_over_m(toll->extent.floor, ground_m);
            under[end] = tw_amsl_over_m(toll->extent.ceiling, ground_m) - z;
        }
        tw_range shares = {tw_max((toll->extent.from_m - gate->s_m) / step_m, 0),
                           tw_min((toll->extent.to_m - gate->s_m) / step_m, 1)};
        shares = where_positive(where_positive(shares, over[0], over[1]), under[0], under[1]);
        length_m += tw_max(shares.high - shares.low, 0) * step_m;
    }
    return length_m;
}
