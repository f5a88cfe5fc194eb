// Times as RFC 3339 text, in the years 1 to 9999.
#pragma once

#include "api/buffer.h"
#include "google/protobuf/timestamp.pb-c.h"

// Sets `seconds` and `nanos`. False unless all of `text` is a real date and time with an offset.
bool tw_rfc3339_read(const char *text, Google__Protobuf__Timestamp *time);

// In UTC, with as many decimals as the time needs, and without quotes.
void tw_rfc3339_write(tw_buffer *out, const Google__Protobuf__Timestamp *time);

bool tw_rfc3339_in_range(const Google__Protobuf__Timestamp *time);
