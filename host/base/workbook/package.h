/* The zip archive that a workbook is, and the XML of its parts. */
#pragma once

#include "base/text.h"

typedef struct Package Package;

/* What to do with a part. Names come without their prefixes. Each call may fail, and any may be
 * NULL. */
typedef struct {
    void (*open)(void *data, const char *element, const char **attributes);
    /* `text` is what stands between the element's last tags. False ends the reading. */
    bool (*close)(void *data, const char *element, const char *text);
    void *data;
} XmlReader;

/* The bytes must outlive the package. `path` is for messages. */
Package *package_open(Arena *arena, const char *path, const char *bytes, size_t length);
bool package_has(const Package *package, const char *part);
void package_read(Package *package, const char *part, XmlReader reader);
/* Reads every part in turn. */
void package_read_all(Package *package, XmlReader reader);
_Noreturn void package_damaged(const Package *package, const char *pattern, ...) PRINTF_LIKE(2);

/* The value, or "". */
const char *xml_attribute(const char **attributes, const char *name);
/* Whether the attribute is there and true. */
bool xml_flag(const char **attributes, const char *name);
/* Reads a whole number of up to nine digits that fills the text. */
bool xml_index(const char *text, size_t *index);
