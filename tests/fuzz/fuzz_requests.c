// Job requests as REST and gRPC receive them: JSON in any encoding, and protobuf.
#include "api/formats/json.h"
#include "api/formats/text.h"
#include "api/grpc/wire.h"
#include "service/engine/engine.h"
#include "service/engine/profiles.h"
#include "tests/fuzz/support.h"

static void check_request(Talweg__V1__JobRequest *request, tw_arena *arena, tw_error *error) {
    tw_job_region region;
    if (request && tw_profiles_apply(request, arena, error) && tw_job_validate(request, error) &&
        tw_job_find_region(request, 1.9e9, &region, error)) {
        fuzz_require(region.from_s <= region.until_s && region.bounds.south <= region.bounds.north,
                     "a valid request has a region", NULL);
    } else {
        fuzz_check_refusal(error);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const ProtobufCMessageDescriptor *type = &talweg__v1__job_request__descriptor;
    tw_arena arena = fuzz_arena();
    tw_error error = {0};
    tw_text text;
    if (tw_text_decode(data, size, &arena, &text, &error)) {
        Talweg__V1__JobRequest *request = tw_json_read(&arena, type, text.chars, text.size, &error);
        check_request(request, &arena, &error);
        if (request) {
            fuzz_check_json(&request->base, &arena);
        }
    }
    check_request(tw_wire_read(&arena, type, data, size, &error), &arena, &error);
    tw_arena_free(&arena);
    return 0;
}
