// cmocka with the headers it needs, and comparisons of doubles that print both values.
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define assert_near(value, expected, tolerance)                                                    \
    check_between(value, (expected) - (tolerance), (expected) + (tolerance), #value, __FILE__,     \
                  __LINE__)
#define assert_between(value, low, high) check_between(value, low, high, #value, __FILE__, __LINE__)

// Fails the test unless low <= value <= high. NaN always fails.
void check_between(double value, double low, double high, const char *text, const char *file,
                   int line);
