// A zone's category: its class, its type, or both, as in "D CTR".
#pragma once

#include <stdbool.h>
#include <stddef.h>

// That of another operator's flight, imported from ASTM F3548. No permit opens it.
#define TW_INTENT_CATEGORY "OPERATIONAL_INTENT"

// Whether the first `length` bytes of `name` are the category, or whole words of it. Letter case
// and spaces around the name do not matter.
bool tw_category_has(const char *category, const char *name, size_t length);
