#include "api/formats/text.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "api/utf8.h"

enum {
    BYTE_ORDER_MARK = 0xFEFF,
    HIGH_SURROGATE = 0xD800,
    LOW_SURROGATE = 0xDC00,
    SURROGATES_END = 0xE000,
    LAST_CODE_POINT = 0x10FFFF,
    BROKEN = LAST_CODE_POINT + 1,
    DOS_END_OF_FILE = 0x1A,
    MOST_UTF8_BYTES_PER_BYTE = 3
};

// Where Windows-1252 departs from Latin-1: the bytes from 0x80 on.
static const uint16_t WINDOWS_1252[32] = {
    0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
    0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD, 0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
    0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178};

typedef struct {
    const uint8_t *at, *end;
    size_t unit_bytes;
    bool big_endian;
    bool marked; // it began with a byte-order mark
} source;

static uint32_t take_unit(source *bytes) {
    if ((size_t)(bytes->end - bytes->at) < bytes->unit_bytes) {
        bytes->at = bytes->end;
        return BROKEN;
    }
    uint32_t unit = 0;
    for (size_t i = 0; i < bytes->unit_bytes; i++) {
        unit = unit << 8 | bytes->at[bytes->big_endian ? i : bytes->unit_bytes - 1 - i];
    }
    bytes->at += bytes->unit_bytes;
    return unit;
}

// Every format read here begins with an ASCII character, whose zero bytes give the encoding away.
static source recognise(const uint8_t *data, size_t size) {
    static const source WIDE[] = {{.unit_bytes = 4},
                                  {.unit_bytes = 4, .big_endian = true},
                                  {.unit_bytes = 2},
                                  {.unit_bytes = 2, .big_endian = true}};
    for (size_t i = 0; i < sizeof WIDE / sizeof *WIDE; i++) {
        source bytes = {data, data + size, WIDE[i].unit_bytes, WIDE[i].big_endian, true};
        source rest = bytes;
        uint32_t first = take_unit(&rest);
        if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80)) {
            return bytes;
        }
    }
    return (source){data, data + size, 1, false, size >= 3 && memcmp(data, "\xEF\xBB\xBF", 3) == 0};
}

static bool is_scalar(uint32_t code) {
    return code <= LAST_CODE_POINT && (code < HIGH_SURROGATE || code >= SURROGATES_END);
}

static uint32_t take_wide(source *bytes) {
    uint32_t code = take_unit(bytes);
    if (bytes->unit_bytes == 2 && code >= HIGH_SURROGATE && code < LOW_SURROGATE) {
        uint32_t low = take_unit(bytes);
        return low >= LOW_SURROGATE && low < SURROGATES_END
                   ? 0x10000 + ((code - HIGH_SURROGATE) << 10) + (low - LOW_SURROGATE)
                   : BROKEN;
    }
    return is_scalar(code) ? code : BROKEN;
}

// Takes nothing if the bytes are not UTF-8.
static uint32_t take_utf8(source *bytes) {
    size_t size = tw_utf8_character_size((const char *)bytes->at, (size_t)(bytes->end - bytes->at));
    if (size == 0) {
        return BROKEN;
    }
    uint32_t code = *bytes->at++ & (size == 1 ? 0x7FU : 0x7FU >> size);
    while (--size > 0) {
        code = code << 6 | (*bytes->at++ & 0x3F);
    }
    return code;
}

static char *put_utf8(char *out, uint32_t code) {
    static const uint8_t LEAD[] = {0, 0xC0, 0xE0, 0xF0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(LEAD[more] | code >> (6 * more));
    while (more-- > 0) {
        *out++ = (char)(0x80 | (code >> (6 * more) & 0x3F));
    }
    return out;
}

static size_t most_utf8_bytes(source bytes) {
    size_t count = (size_t)(bytes.end - bytes.at);
    if (bytes.unit_bytes > 1) {
        return count / 2 * MOST_UTF8_BYTES_PER_BYTE;
    }
    for (; bytes.at < bytes.end; bytes.at++) {
        count += *bytes.at < 0x80 ? 0 : MOST_UTF8_BYTES_PER_BYTE - 1;
    }
    return count;
}

bool tw_text_decode(const void *data, size_t size, tw_arena *arena, tw_text *text,
                    tw_error *error) {
    source bytes = recognise(size ? data : "", size);
    char *out = tw_arena_reserve(arena, most_utf8_bytes(bytes) + 1, 1);
    if (!out) {
        return tw_no_memory(error);
    }
    *text = (tw_text){.chars = out};
    for (size_t line = 1; bytes.at < bytes.end;) {
        uint32_t code = bytes.unit_bytes == 1 ? take_utf8(&bytes) : take_wide(&bytes);
        // Files that were joined together mix encodings, so each stray byte is read by itself.
        if (code == BROKEN && !bytes.marked) {
            code = *bytes.at++;
            code = code < 0xA0 ? WINDOWS_1252[code - 0x80] : code;
            text->legacy = true;
        }
        if (code == 0 || code == BROKEN) {
            return tw_invalid(error, NULL, "line %zu is not text: it holds %s", line,
                              code ? "broken Unicode" : "a NUL byte");
        }
        line += code == '\n';
        bool is_mark = code == BYTE_ORDER_MARK && (out == text->chars || out[-1] == '\n');
        if (!is_mark && !(code == DOS_END_OF_FILE && bytes.at == bytes.end)) {
            out = put_utf8(out, code);
        }
    }
    *out = '\0';
    text->size = (size_t)(out - text->chars);
    return true;
}

static size_t leading_space(const char *text) {
    static const char NO_BREAK_SPACE[] = "\xC2\xA0";
    size_t size = 0;
    while (isspace((unsigned char)text[size]) || strncmp(text + size, NO_BREAK_SPACE, 2) == 0) {
        size += text[size] == NO_BREAK_SPACE[0] ? 2 : 1;
    }
    return size;
}

char *tw_text_trim(char *text) {
    text += leading_space(text);
    char *end = text;
    for (char *at = text; *at; at += leading_space(at)) {
        end = ++at;
    }
    *end = '\0';
    return text;
}

char *tw_text_next_line(char **rest) {
    char *line = *rest;
    if (*line == '\0') {
        return NULL;
    }
    char *end = line + strcspn(line, "\r\n");
    *rest = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != '\0');
    *end = '\0';
    return tw_text_trim(line);
}

static const char *after_digits(const char *text) {
    while (isdigit((unsigned char)*text)) {
        text++;
    }
    return text;
}

static const char *after_sign(const char *text) {
    return text + (*text == '+' || *text == '-');
}

bool tw_text_take_number(const char **at, double *value) {
    // strtod alone would also take "inf", "nan" and hexadecimal numbers.
    const char *start = *at + leading_space(*at), *end = after_digits(after_sign(start));
    if (*end == '.') {
        end = after_digits(end + 1);
    }
    if ((*end == 'e' || *end == 'E') && isdigit((unsigned char)*after_sign(end + 1))) {
        end = after_digits(after_sign(end + 1));
    }
    char *parsed;
    double number = strtod(start, &parsed);
    if (end == start || parsed != end || !isfinite(number)) {
        return false;
    }
    *value = number;
    *at = end;
    return true;
}

bool tw_text_take(const char **at, const char *word) {
    const char *start = *at + leading_space(*at);
    size_t length = strlen(word);
    if (strncasecmp(start, word, length) != 0 ||
        (length && isalpha((unsigned char)word[length - 1]) &&
         isalpha((unsigned char)start[length]))) {
        return false;
    }
    *at = start + length;
    return true;
}

bool tw_text_is_blank(const char *text) {
    return text[leading_space(text)] == '\0';
}

bool tw_text_is(const char *text, const char *word) {
    return tw_text_take(&text, word) && tw_text_is_blank(text);
}
