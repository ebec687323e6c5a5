/* Workbooks made from their XML, for the tests and the fuzzer. */
#include "zipped.h"

#include <string.h>

static uint32_t crc_of(const char *text) {
    uint32_t crc = UINT32_MAX;
    for (; *text; text++) {
        crc ^= (unsigned char)*text;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
    }
    return ~crc;
}

static void put(Text *zip, size_t value, size_t bytes) {
    for (size_t i = 0; i < bytes; i++, value >>= 8) text_append(zip, &(char){(char)value}, 1);
}

/* The fields that an entry has both before its data and in the directory. */
static void put_entry(Text *zip, const ZipEntry *part, uint32_t crc) {
    put(zip, 20, 2); /* the version */
    put(zip, 0, 8);  /* flags, method and time */
    put(zip, crc, 4);
    put(zip, strlen(part->text), 4);
    put(zip, part->claimed_size ? part->claimed_size : strlen(part->text), 4);
    put(zip, strlen(part->name), 2);
    put(zip, 0, 2);
}

Text zipped(Arena *arena, const ZipEntry *parts, size_t count) {
    Text zip = text_new(arena), directory = text_new(arena);
    for (const ZipEntry *part = parts; part < parts + count; part++) {
        uint32_t crc = crc_of(part->text);
        text_append(&directory, "PK\1\2\24\0", 6);
        put_entry(&directory, part, crc);
        put(&directory, 0, 10);
        put(&directory, zip.length, 4);
        text_print(&directory, "%s", part->name);
        text_print(&zip, "PK\3\4");
        put_entry(&zip, part, crc);
        text_print(&zip, "%s%s", part->name, part->text);
    }
    size_t start = zip.length;
    text_append(&zip, directory.at, directory.length);
    text_append(&zip, "PK\5\6\0\0\0\0", 8);
    put(&zip, count, 2);
    put(&zip, count, 2);
    put(&zip, directory.length, 4);
    put(&zip, start, 4);
    put(&zip, 0, 2);
    return zip;
}

Text zipped_workbook(Arena *arena, BookXml xml) {
    const ZipEntry parts[] = {
        {"_rels/.rels", "<Relationships><Relationship Type='/officeDocument' "
                        "Target='xl/book.xml'/></Relationships>"},
        {"xl/_rels/book.xml.rels",
         "<Relationships><Relationship Id='r1' Type='/worksheet' Target='1.xml'/>"
         "<Relationship Id='r2' Type='/worksheet' Target='/xl/2.xml'/>"
         "<Relationship Type='/styles' Target='../xl/styles.xml'/>"
         "<Relationship Type='/sharedStrings' Target='strings.xml'/></Relationships>"},
        {"xl/book.xml",
         xml.book ? xml.book : "<workbook><sheets><sheet name='A' r:id='r1'/></sheets></workbook>"},
        {"xl/styles.xml", xml.styles ? xml.styles : "<styleSheet/>"},
        {"xl/strings.xml", xml.strings ? xml.strings : "<sst/>"},
        {"xl/1.xml", xml.sheets[0] ? xml.sheets[0] : "<worksheet/>", xml.claimed_size},
        {"xl/2.xml", xml.sheets[1] ? xml.sheets[1] : "<worksheet/>"}};
    return zipped(arena, parts, LENGTH(parts));
}
