// A zone's category: its class, its type, or both, as in "D CTR".
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Whether the first `length` bytes of `name` are the category, or whole words of it. Letter case
// and spaces around the name do not matter.
bool tw_category_has(const char *category, const char *name, size_t length);
