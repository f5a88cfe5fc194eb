// Files compiled into the binary by talweg_embed() in CMakeLists.txt.
#pragma once

// A table ends with a null `name`. `*end` is a NUL, so text files are C strings.
typedef struct {
    const char *name;
    const char *data;
    const char *end;
} tw_embedded_file;

#define TW_EMBED(symbol, path)                                                                     \
    __asm__(".pushsection .rodata\n" #symbol ": .incbin \"" path "\"\n" #symbol                    \
            "_end: .byte 0\n.popsection");                                                         \
    extern const char(symbol)[], symbol##_end[];
