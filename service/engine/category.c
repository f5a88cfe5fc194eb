#include "service/engine/category.h"

#include <string.h>
#include <strings.h>

bool tw_category_has(const char *category, const char *name, size_t length) {
    for (; length > 0 && *name == ' '; length--) {
        name++;
    }
    while (length > 0 && name[length - 1] == ' ') {
        length--;
    }
    for (const char *word = category; length > 0 && *word; word += strspn(word, " ")) {
        if (strncasecmp(word, name, length) == 0 && (word[length] == ' ' || word[length] == '\0')) {
            return true;
        }
        word += strcspn(word, " ");
    }
    return false;
}
