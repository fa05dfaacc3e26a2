/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/path_table.h"

#include <string.h>

static void row_free(void *data)
{
    PathTableRow *row = data;

    g_ptr_array_unref(row->devices);
    g_free(row);
}

/* The guest's rows begin at `first`. A path has one identifier there, but maybe two modes. */
static PathTableRow *find_row(GPtrArray *rows, guint first, const DeviceReport *device,
                              const PgEntry *entry)
{
    const UnitConfig *unit = device->disk->volume->unit;
    PathTableRow *row;

    for (guint i = first; i < rows->len; i++) {
        row = rows->pdata[i];
        if (row->unit == unit && row->entry.chpid == entry->chpid && row->entry.mode == entry->mode)
            return row;
    }
    row = g_new(PathTableRow, 1);
    *row = (PathTableRow){ unit, device->planned->guest, *entry, g_ptr_array_new() };
    g_ptr_array_add(rows, row);
    return row;
}

static void add_guest(GPtrArray *rows, const GuestReport *guest)
{
    guint first = rows->len;

    for (guint d = 0; d < guest->device_count; d++) {
        DeviceReport *device = &guest->devices[d];

        for (unsigned i = 0; i < device->groups.count; i++)
            g_ptr_array_add(find_row(rows, first, device, &device->groups.entries[i])->devices,
                            device);
    }
}

static int compare_rows(const void *a, const void *b)
{
    const PathTableRow *one = *(PathTableRow *const *)a;
    const PathTableRow *other = *(PathTableRow *const *)b;

    if (one->unit != other->unit)
        return (int)one->unit->number - (int)other->unit->number;
    if (one->guest != other->guest)
        return strcmp(one->guest->name, other->guest->name);
    return one->entry.chpid - other->entry.chpid;
}

GPtrArray *path_table_rows(const Report *report)
{
    GPtrArray *rows = g_ptr_array_new_with_free_func(row_free);

    for (guint i = 0; i < report->guest_count; i++)
        add_guest(rows, &report->guests[i]);
    g_ptr_array_sort(rows, compare_rows);
    return rows;
}
