/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/config/script.h"

#include <string.h>

#include "iosub/abi/blocks.h"
#include "iosub/abi/ccw.h"
#include "vmm/files.h"

#define SCRIPT_SIZE_LIMIT (16U << 20)
#define CCW_FLAG_NAMES    "cd cc sli skip pci ida suspend" /* from bit 0 on */
#define BLANKS            " \t\r\f\v"

typedef struct {
    Problems *problems;
    GArray *statements;
    Origin origin;
    uint32_t location;
} Parser;

static uint32_t number(const Parser *parser, const char *word, uint32_t max)
{
    uint32_t value = 0;

    if (!parse_hex(word, max, &value))
        problem(parser->problems, parser->origin, "'%s' is not a hex number up to %x", word, max);
    return value;
}

static void add(const Parser *parser, Statement statement)
{
    if (statement.kind != STATEMENT_START &&
        (uint64_t)statement.address + statement.length > SCRIPT_STORAGE_SIZE)
        problem(parser->problems, parser->origin,
                "%x bytes at %x lie outside storage, which ends at %x", statement.length,
                statement.address, SCRIPT_STORAGE_SIZE);
    statement.origin = parser->origin;
    g_array_append_val(parser->statements, statement);
}

static void add_at_location(Parser *parser, Statement statement)
{
    statement.address = parser->location;
    parser->location += statement.length;
    add(parser, statement);
}

static void parse_at(Parser *parser, char **words)
{
    parser->location = number(parser, words[1], UINT32_MAX);
}

static int choice(const Parser *parser, const char *what, const char *word, const char *known)
{
    int index = words_find(word, known);
    g_autofree char *advice = index < 0 ? words_suggest(word, known) : NULL;

    if (index < 0)
        problem(parser->problems, parser->origin, "unknown %s '%s'; %s", what, word, advice);
    return index;
}

static uint8_t parse_flags(const Parser *parser, const char *text)
{
    g_auto(GStrv) names = g_strsplit(strcmp(text, "-") == 0 ? "" : text, ",", -1);
    uint8_t flags = 0;

    for (char **name = names; *name; name++) {
        int bit = choice(parser, "CCW flag", *name, CCW_FLAG_NAMES);

        flags |= bit < 0 ? 0 : css_bit((unsigned)bit);
    }
    return flags;
}

static void parse_ccw(Parser *parser, char **words)
{
    bool format0 = strcmp(words[0], "ccw0") == 0;
    uint32_t command = number(parser, words[1], 0xff);
    uint32_t address = number(parser, words[2], format0 ? 0xffffff : UINT32_MAX);
    uint32_t flags = parse_flags(parser, words[3]);
    uint32_t count = number(parser, words[4], 0xffff);
    uint8_t *ccw = g_malloc(CCW_SIZE);

    store_be32(ccw, command << 24 | (format0 ? address : flags << 16 | count));
    store_be32(ccw + 4, format0 ? flags << 24 | count : address);
    add_at_location(parser,
                    (Statement){ .kind = STATEMENT_STORE, .length = CCW_SIZE, .bytes = ccw });
}

static void parse_data(Parser *parser, char **words)
{
    GByteArray *bytes = g_byte_array_new();
    uint32_t length;

    for (char **group = words + 1; *group; group++) {
        size_t digits = strlen(*group);

        if (digits % 2 || strspn(*group, "0123456789abcdefABCDEF") != digits)
            problem(parser->problems, parser->origin, "'%.40s' is not an even number of hex digits",
                    *group);
        for (const char *pair = *group; pair + 2 <= *group + digits; pair += 2) {
            guint8 byte =
                (guint8)(g_ascii_xdigit_value(pair[0]) * 16 + g_ascii_xdigit_value(pair[1]));

            g_byte_array_append(bytes, &byte, 1);
        }
    }
    length = bytes->len;
    add_at_location(parser, (Statement){ .kind = STATEMENT_STORE,
                                         .length = length,
                                         .bytes = g_byte_array_free(bytes, FALSE) });
}

static void parse_fill(Parser *parser, char **words)
{
    uint32_t length = number(parser, words[1], SCRIPT_STORAGE_SIZE);
    uint16_t byte = (uint16_t)number(parser, words[2], 0xff);

    add_at_location(parser, (Statement){ .kind = STATEMENT_FILL, .length = length, .value = byte });
}

static void parse_start(Parser *parser, char **words)
{
    Statement start = { .kind = STATEMENT_START, .address = number(parser, words[1], INT32_MAX) };
    unsigned flags = ORB_FORMAT1;

    for (char **option = words + 2; *option; option++)
        flags = choice(parser, "option", *option, "format0 idaw64") == 0
                    ? flags & ~(unsigned)ORB_FORMAT1
                    : flags | ORB_IDAW64;
    start.value = (uint16_t)flags;
    add(parser, start);
}

static void parse_dump(Parser *parser, char **words)
{
    uint32_t address = number(parser, words[1], UINT32_MAX);
    uint32_t length = number(parser, words[2], UINT32_MAX);

    add(parser, (Statement){ .kind = STATEMENT_DUMP, .address = address, .length = length });
}

#define STATEMENT_NAMES "at ccw ccw0 data fill start dump"

/* In the order of their names. */
static const struct {
    const char *operands;
    unsigned min;
    unsigned max;
    void (*parse)(Parser *parser, char **words);
} forms[] = {
    { "ADDR", 1, 1, parse_at },
    { "CMD ADDR FLAGS COUNT", 4, 4, parse_ccw },
    { "CMD ADDR FLAGS COUNT", 4, 4, parse_ccw },
    { "HEX...", 0, G_MAXUINT, parse_data },
    { "LEN BYTE", 2, 2, parse_fill },
    { "ADDR [format0] [idaw64]", 1, 3, parse_start },
    { "ADDR LEN", 2, 2, parse_dump },
};

static void parse_line(Parser *parser, char *line)
{
    g_autoptr(GPtrArray) words = g_ptr_array_new_null_terminated(0, NULL, TRUE);
    char *rest;
    int form;

    for (char *word = strtok_r(line, BLANKS, &rest); word; word = strtok_r(NULL, BLANKS, &rest))
        g_ptr_array_add(words, word);
    if (!words->len || (form = choice(parser, "statement", words->pdata[0], STATEMENT_NAMES)) < 0)
        return;
    if (words->len - 1 < forms[form].min || words->len - 1 > forms[form].max)
        problem(parser->problems, parser->origin, "write this as: %s %s", (char *)words->pdata[0],
                forms[form].operands);
    else
        forms[form].parse(parser, (char **)words->pdata);
}

static void statement_clear(void *data)
{
    g_free(((Statement *)data)->bytes);
}

GArray *script_read(const char *path, Problems *problems)
{
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) lines = files_read_lines(path, SCRIPT_SIZE_LIMIT, &error);
    g_autoptr(GArray) statements = g_array_new(FALSE, FALSE, sizeof(Statement));
    Parser parser = { problems, statements, { g_intern_string(path), 1 }, 0 };

    g_array_set_clear_func(statements, statement_clear);
    if (!lines)
        problem(problems, (Origin){ 0 }, "%s", error->message);
    for (char **line = lines; line && *line && !problems_overflow(problems);
         line++, parser.origin.line++)
        parse_line(&parser, *line);
    if (!problems_count(problems) && !statements->len)
        problem(problems, (Origin){ parser.origin.file, 0 },
                "the script does nothing; is it whole?");
    return problems_count(problems) ? NULL : g_steal_pointer(&statements);
}
