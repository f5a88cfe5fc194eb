#include "tests/unit/support/check.h"

#include <string.h>

#include "api/formats/json.h"
#include "api/grpc/wire.h"
#include "planners/base/random.h"
#include "talweg/v1/planner.pb-c.h"

#define BYTES(literal) (const uint8_t *)(literal), sizeof(literal) - 1

static const ProtobufCMessageDescriptor *const zone_list = &talweg__v1__zone_list__descriptor;

static void refuses_by_name(void **state) {
    (void)state;
    static const struct {
        const uint8_t *data;
        size_t size;
        const char *field, *says;
    } cases[] = {
        {BYTES("\x0a\x00\x0a\x05\x0a\x03x\x00y"), "zones[1].id", "NUL"},
        {BYTES("\x12\x02\xc0\xaf"), "warnings[0]", "UTF-8"},
        {BYTES("\x0a\x03\xf8\x07\x01"), "zones[0]", "Zone has no field number 127"},
        {BYTES("\x0a\x04\x2a\x02\x10\x09"), "zones[0].floor.alt_ref", "9 is not a value of AltRef"},
        {BYTES("\x0a\x0b\x1a\x09\x09\0\0\0\0\0\0\xf8\x7f"), "zones[0].circle.lat", "finite"},
        {BYTES("\x0a\x08\x3a\x06\x10\x80\x94\xeb\xdc\x03"), "zones[0].active_from", "years"},
        {BYTES("\x0a\x08\x6a\x06\x1a\x04\x0a\x02\x01\x08"), "zones[0].schedule[0].daily[0].days",
         "8 is not a value of Weekday"},
        {BYTES("\x08\x01"), "zones", "not a protobuf message"},
        {BYTES("\x0a\x05\x0a"), "", "not a protobuf message"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        tw_arena arena = {0};
        tw_error error;
        assert_null(tw_wire_read(&arena, zone_list, cases[i].data, cases[i].size, &error));
        assert_string_equal(error.field, cases[i].field);
        assert_non_null(strstr(error.message, cases[i].says));
        tw_arena_free(&arena);
    }
}

// Whatever gRPC lets in, REST would have let in too.
static void passes_only_what_json_can_say(void **state) {
    (void)state;
    static const char text[] =
        "{\"zones\": [{\"id\": \"é\", \"circle\": {\"lat\": 1, \"lon\": 2, \"radius_m\": 3},"
        " \"floor\": {\"alt_m\": 4, \"alt_ref\": \"agl\"}, \"keep_in\": true,"
        " \"active_from\": \"2030-06-01T12:00:00.5Z\"}], \"warnings\": [\"w\"]}";
    tw_arena arena = {0};
    tw_error error;
    size_t size, accepted = 0;
    const uint8_t *packed =
        tw_message_pack(&arena, tw_json_read(&arena, zone_list, text, strlen(text), &error), &size);
    assert_non_null(tw_wire_read(&arena, zone_list, packed, size, &error));
    tw_random random = {1};
    for (int round = 0; round < 5000; round++) {
        uint8_t *mutant = tw_arena_copy(&arena, packed, size);
        mutant[tw_random_bits(&random) % size] = (uint8_t)tw_random_bits(&random);
        const ProtobufCMessage *message = tw_wire_read(&arena, zone_list, mutant, size, &error);
        if (message) {
            tw_buffer out = {.arena = &arena};
            tw_json_write(&out, message);
            assert_null(strstr(out.data, "\\ufffd"));
            assert_non_null(tw_json_read(&arena, zone_list, out.data, out.size, &error));
            accepted++;
        }
    }
    assert_in_range(accepted, 1000, 4000);
    tw_arena_free(&arena);
}

static void assert_served(const ProtobufCMessageDescriptor *type, int depth) {
    assert_in_range(depth, 0, TW_JSON_MAX_DEPTH / 2);
    for (unsigned i = 0; i < type->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &type->fields[i];
        switch (field->type) {
        case PROTOBUF_C_TYPE_MESSAGE:
            assert_served(field->descriptor, depth + 1);
            break;
        case PROTOBUF_C_TYPE_FLOAT:
        case PROTOBUF_C_TYPE_SINT32:
        case PROTOBUF_C_TYPE_SINT64:
        case PROTOBUF_C_TYPE_FIXED32:
        case PROTOBUF_C_TYPE_FIXED64:
        case PROTOBUF_C_TYPE_SFIXED32:
        case PROTOBUF_C_TYPE_SFIXED64:
            fail_msg("the codecs do not serve the type of %s.%s", type->name, field->name);
            break;
        default:
            break;
        }
    }
}

static void every_message_suits_the_codecs(void **state) {
    (void)state;
    for (unsigned i = 0; i < talweg__v1__planner__descriptor.n_methods; i++) {
        assert_served(talweg__v1__planner__descriptor.methods[i].input, 0);
        assert_served(talweg__v1__planner__descriptor.methods[i].output, 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(refuses_by_name),
        cmocka_unit_test(passes_only_what_json_can_say),
        cmocka_unit_test(every_message_suits_the_codecs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
