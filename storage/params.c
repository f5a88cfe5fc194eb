#include "storage/params.h"

#include <endian.h>
#include <math.h>
#include <string.h>

// From the catalogue pg_type, where they never change.
enum {
    OID_BOOL = 16,
    OID_BYTEA = 17,
    OID_INT8 = 20,
    OID_TEXT = 25,
    OID_FLOAT8 = 701,
    OID_TIMESTAMPTZ = 1184,
};

static const struct {
    uint32_t item, array;
} ARRAY_OIDS[] = {{OID_BOOL, 1000}, {OID_BYTEA, 1001},  {OID_INT8, 1016},
                  {OID_TEXT, 1009}, {OID_FLOAT8, 1022}, {OID_TIMESTAMPTZ, 1185}};

// A timestamptz counts microseconds from 2000-01-01. It reaches from 4713 BC to AD 294276.
#define EPOCH_2000_S 946684800.0
#define EARLIEST_S (-2e11)
#define LATEST_S 9e12

// Dimensions, a flag for nulls, the item type, the length and the first index.
enum {
    ARRAY_HEADER_WORDS = 5
};

enum {
    WKB_POINT = 1,
    WKB_POLYGON = 3,
    WKB_LINESTRING_ZM = 3002,
};

static tw_param eight_bytes(uint32_t type, uint64_t bits) {
    tw_param param = {.type = type, .size = sizeof bits};
    bits = htobe64(bits);
    memcpy(param.small, &bits, sizeof bits);
    return param;
}

tw_param tw_param_bool(bool value) {
    return (tw_param){.type = OID_BOOL, .size = 1, .small = {value}};
}

tw_param tw_param_int(int64_t value) {
    return eight_bytes(OID_INT8, (uint64_t)value);
}

tw_param tw_param_double(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return eight_bytes(OID_FLOAT8, bits);
}

tw_param tw_param_time(double unix_s) {
    if (isnan(unix_s)) {
        return (tw_param){.type = OID_TIMESTAMPTZ, .null = true};
    }
    int64_t microseconds = unix_s < 0 ? INT64_MIN : INT64_MAX;
    if (unix_s > EARLIEST_S && unix_s < LATEST_S) {
        microseconds = llround((unix_s - EPOCH_2000_S) * 1e6);
    }
    return eight_bytes(OID_TIMESTAMPTZ, (uint64_t)microseconds);
}

double tw_time_from_wire(int64_t microseconds) {
    if (microseconds == INT64_MIN || microseconds == INT64_MAX) {
        return microseconds < 0 ? -INFINITY : INFINITY;
    }
    return (double)microseconds / 1e6 + EPOCH_2000_S;
}

tw_param tw_param_text(const char *text) {
    return (tw_param){
        .type = OID_TEXT, .null = !text, .data = text, .size = text ? strlen(text) : 0};
}

tw_param tw_param_bytes(const void *data, size_t size) {
    return (tw_param){.type = OID_BYTEA, .null = !data, .data = data, .size = size};
}

static tw_param allocated_bytes(const void *data, size_t size) {
    return (tw_param){.type = OID_BYTEA, .failed = !data, .data = data, .size = size};
}

tw_param tw_param_message(tw_arena *arena, const ProtobufCMessage *message) {
    if (!message) {
        return tw_param_bytes(NULL, 0);
    }
    size_t size;
    const uint8_t *data = tw_message_pack(arena, message, &size);
    return allocated_bytes(data, size);
}

static void append(tw_array *bytes, const void *data, size_t size) {
    bytes->failed = bytes->failed || !tw_arena_grow(bytes->arena, &bytes->data, &bytes->capacity,
                                                    bytes->size + size, 1);
    if (!bytes->failed && size) {
        memcpy(bytes->data + bytes->size, data, size);
        bytes->size += size;
    }
}

static void append_word(tw_array *bytes, uint32_t word) {
    append(bytes, &word, sizeof word);
}

static tw_array start_wkb(tw_arena *arena, uint32_t type) {
    tw_array wkb = {.arena = arena};
    append(&wkb, &(uint8_t){BYTE_ORDER == LITTLE_ENDIAN}, 1);
    append_word(&wkb, type);
    return wkb;
}

static void append_place(tw_array *wkb, tw_geo place) {
    append(wkb, (double[]){place.lon, place.lat}, sizeof(double[2]));
}

static tw_param finish_wkb(const tw_array *wkb) {
    return allocated_bytes(wkb->failed ? NULL : wkb->data, wkb->size);
}

tw_param tw_param_path(tw_arena *arena, const tw_plan *plan) {
    tw_array wkb = start_wkb(arena, WKB_LINESTRING_ZM);
    append_word(&wkb, (uint32_t)plan->count);
    // Growing step by step would take several times as much of the job's memory.
    wkb.failed = wkb.failed || !tw_arena_grow(arena, &wkb.data, &wkb.capacity,
                                              wkb.size + plan->count * sizeof(double[4]), 1);
    for (size_t i = 0; i < plan->count; i++) {
        const tw_point *point = &plan->points[i];
        double values[] = {point->lon, point->lat, point->alt_m, plan->depart_s + point->t_s};
        append(&wkb, values, sizeof values);
    }
    return finish_wkb(&wkb);
}

tw_param tw_param_shape(tw_arena *arena, const tw_zone *zone) {
    tw_array wkb = start_wkb(arena, zone->ring_count ? WKB_POLYGON : WKB_POINT);
    if (!zone->ring_count) {
        append_place(&wkb, zone->centre);
        return finish_wkb(&wkb);
    }
    append_word(&wkb, (uint32_t)zone->ring_count);
    for (size_t r = 0; r < zone->ring_count; r++) {
        const tw_ring *ring = &zone->rings[r];
        append_word(&wkb, (uint32_t)ring->count + 1);
        for (size_t i = 0; i <= ring->count; i++) {
            append_place(&wkb, ring->points[i % ring->count]);
        }
    }
    return finish_wkb(&wkb);
}

static void reserve_header(tw_array *array) {
    if (!array->size) {
        append(array, (uint32_t[ARRAY_HEADER_WORDS]){0}, sizeof(uint32_t[ARRAY_HEADER_WORDS]));
    }
}

void tw_array_add(tw_array *array, tw_param item) {
    array->failed = array->failed || item.failed;
    reserve_header(array);
    append_word(array, htobe32(item.null ? UINT32_MAX : (uint32_t)item.size));
    append(array, item.data ? item.data : item.small, item.size);
    array->count++;
}

tw_param tw_param_array(tw_array *array, tw_param like) {
    reserve_header(array);
    tw_param param = {.failed = array->failed, .data = array->data, .size = array->size};
    for (size_t i = 0; i < sizeof ARRAY_OIDS / sizeof *ARRAY_OIDS; i++) {
        if (ARRAY_OIDS[i].item == like.type) {
            param.type = ARRAY_OIDS[i].array;
        }
    }
    if (!array->failed) {
        uint32_t header[ARRAY_HEADER_WORDS] = {htobe32(1), 0, htobe32(like.type),
                                               htobe32((uint32_t)array->count), htobe32(1)};
        memcpy(array->data, header, sizeof header);
    }
    return param;
}
