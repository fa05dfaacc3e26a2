/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A group's own records: the map, the free slots and the volumes. Every drive has every page, in
 * one of two places. The label refers to the directory's pages, and those to the others.
 */
#include "iosub/raid/internal.h"

#define PAGES_KEPT 512

typedef struct {
    Block block;
    bool changed;
} Page;

static bool is_directory(const RaidGroup *group, uint32_t number)
{
    return number < group->layout.note_page;
}

static uint32_t parent_of(const RaidGroup *group, uint32_t number)
{
    return (uint32_t)((number - group->layout.note_page) / REFS_A_PAGE);
}

static Page *in_memory(const RaidGroup *group, uint32_t number)
{
    return g_hash_table_lookup(group->pages, GUINT_TO_POINTER(number));
}

/* The directory page above it is in memory. */
static PageRef *ref_of(RaidGroup *group, uint32_t number)
{
    if (is_directory(group, number))
        return &group->label.roots[number];
    return (PageRef *)(void *)in_memory(group, parent_of(group, number)) +
           (number - group->layout.note_page) % REFS_A_PAGE;
}

static PageRef ref_to(const Block *block, PageRef place)
{
    return (block->checksum & ~1U) | 2 | (place & 1);
}

static bool read_from(RaidGroup *group, Drive *drive, uint32_t number, Block *block)
{
    PageRef ref = *ref_of(group, number);

    if (drive_read(drive, layout_page_offset(number, ref), block, sizeof(*block)) &&
        block_is_sound(block, group->label.group, PAGE_ADDRESS(number)) &&
        ref_to(block, ref) == ref)
        return true;
    drive_count_error(group, drive);
    return false;
}

static bool write_to(RaidGroup *group, Drive *drive, uint32_t number, const Block *block)
{
    return drive_write(group, drive, layout_page_offset(number, *ref_of(group, number)), block,
                       sizeof(*block));
}

/* The drives before the one that has the page whole get it anew. */
static bool fetch(RaidGroup *group, uint32_t number, Block *block, GError **error)
{
    g_autoptr(GString) names = g_string_new(NULL);

    for (unsigned position = 0; position < group->label.drives; position++) {
        Drive *drive = drives_holder(group, position);

        if (drive && read_from(group, drive, number, block)) {
            while (position-- > 0 && drives_suffice(group, NULL))
                group->counts.repaired +=
                    write_to(group, drives_holder(group, position), number, block);
            return true;
        }
        if (drive)
            g_string_append_printf(names, "%s%s is damaged", names->len ? ", " : "", drive->file);
    }
    drives_name_lost(group, names);
    return error_set(error, "RAID group %s has lost page %u of its records (%s)", group->name,
                     number, names->str);
}

static Page *load_one(RaidGroup *group, uint32_t number, GError **error)
{
    Page *page = in_memory(group, number);

    if (page)
        return page;
    page = g_new0(Page, 1);
    if (*ref_of(group, number) && !fetch(group, number, &page->block, error)) {
        g_free(page);
        return NULL;
    }
    g_hash_table_insert(group->pages, GUINT_TO_POINTER(number), page);
    return page;
}

static bool load_parent(RaidGroup *group, uint32_t number, GError **error)
{
    return is_directory(group, number) || load_one(group, parent_of(group, number), error);
}

void *page_read(RaidGroup *group, uint32_t number, GError **error)
{
    return load_parent(group, number, error) ? load_one(group, number, error) : NULL;
}

void *page_change(RaidGroup *group, uint32_t number, GError **error)
{
    Page *page = page_read(group, number, error);

    if (page)
        page->changed = in_memory(group, parent_of(group, number))->changed = true;
    return page;
}

static bool flush_level(RaidGroup *group, bool directory)
{
    GHashTableIter each;
    bool any = false;
    void *key;
    void *value;

    g_hash_table_iter_init(&each, group->pages);
    while (g_hash_table_iter_next(&each, &key, &value)) {
        uint32_t number = GPOINTER_TO_UINT(key);
        Page *page = value;
        PageRef *ref;

        if (!page->changed || is_directory(group, number) != directory)
            continue;
        ref = ref_of(group, number);
        block_seal(&page->block, group->label.group, PAGE_ADDRESS(number));
        *ref = ref_to(&page->block, ~*ref);
        drives_write_all(group, layout_page_offset(number, *ref), &page->block);
        page->changed = false;
        any = true;
    }
    return any;
}

bool pages_flush(RaidGroup *group)
{
    return flush_level(group, false) && flush_level(group, true);
}

static gboolean is_unchanged(void *number G_GNUC_UNUSED, void *page, void *data G_GNUC_UNUSED)
{
    return !((const Page *)page)->changed;
}

void pages_trim(RaidGroup *group)
{
    if (g_hash_table_size(group->pages) > PAGES_KEPT)
        g_hash_table_foreach_remove(group->pages, is_unchanged, NULL);
}

/* NULL if it is not in use, or lost. */
static const Block *page_in_use(RaidGroup *group, uint32_t number)
{
    const Block *block;

    if (load_parent(group, number, NULL) && !*ref_of(group, number))
        return NULL;
    block = page_read(group, number, NULL);
    group->counts.unrecoverable += !block;
    return block;
}

bool page_scrub(RaidGroup *group, uint32_t number)
{
    const Block *block = page_in_use(group, number);

    for (unsigned position = 0; block && position < group->label.drives; position++) {
        Drive *drive = drives_holder(group, position);
        Block found;

        if (drive && !read_from(group, drive, number, &found))
            group->counts.repaired += write_to(group, drive, number, block);
    }
    return block != NULL;
}

bool page_copy(RaidGroup *group, uint32_t number)
{
    const Block *block = page_in_use(group, number);

    return block && write_to(group, group->target, number, block);
}
