/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Caches and RAID groups, for people and for programs. */
#include "vmm/cli/report_storage.h"

#include <inttypes.h>

#include "vmm/cli/table.h"

static double hit_ratio(const CacheObservation *cache)
{
    return (double)cache->hits / (double)MAX(cache->hits + cache->misses, 1);
}

static const char *log_state(const CacheObservation *cache)
{
    static const char *const duplexed[] = { "duplexed", "side a lost", "side b lost",
                                            "sides a and b lost" };

    return cache->duplexed ? duplexed[cache->lost_sides] : "single";
}

static void add_size(Table *table, unsigned slots)
{
    table_add(table, "%u", slots * CACHE_SLOT_SEGMENTS);
}

void report_print_caches(const Report *report, FILE *stream)
{
    g_autoptr(Table) table = table_new(
        "CACHE|>HITS|>MISSES|>HIT RATIO|>SEGMENTS|>FREE|>CLEAN|>BOUND|>DIRTY|>PINNED|LOG");
    const GPtrArray *units = report->config->machine->units;

    for (guint i = 0; i < units->len; i++) {
        const CacheObservation *cache = &report->units[i].cache;

        table_add(table, "%s", ((const UnitConfig *)units->pdata[i])->name);
        table_add(table, "%" PRIu64, cache->hits);
        table_add(table, "%" PRIu64, cache->misses);
        table_add(table, "%.1f%%", 100 * hit_ratio(cache));
        add_size(table, cache->size);
        add_size(table, cache->free);
        add_size(table, cache->clean);
        add_size(table, cache->bound);
        add_size(table, cache->dirty);
        add_size(table, cache->pinned);
        table_add(table, "%s", log_state(cache));
    }
    if (units->len) {
        fputc('\n', stream);
        table_print(table, stream);
    }
}

void report_print_group(const RaidConfig *group, const RaidObservation *seen, FILE *stream)
{
    g_autoptr(Table) table = table_new("DRIVE|ROLE|STATE|>ERRORS");

    fprintf(stream, "RAID group %s/%s: level %u, %s", group->unit->name, group->name, group->level,
            raid_state_names[seen->state]);
    if (seen->task)
        fprintf(stream, ", %s at %d%%", raid_task_names[seen->task], (int)(100 * seen->progress));
    fprintf(stream, "; %u of %u cylinders free; %" PRIu64 " repaired, %" PRIu64 " unrecoverable\n",
            seen->free_tracks / ECKD_HEADS, seen->tracks / ECKD_HEADS, seen->counts.repaired,
            seen->counts.unrecoverable);
    for (guint i = 0; i < group->labels->len; i++) {
        table_add(table, "%s", (const char *)group->labels->pdata[i]);
        table_add(table, "%s", i < group->drives ? "drive" : "spare");
        table_add(table, "%s", raid_drive_state_names[seen->drives[i].state]);
        table_add(table, "%u", seen->drives[i].errors);
    }
    table_print(table, stream);
}

void report_print_groups(const Report *report, FILE *stream)
{
    g_autoptr(GPtrArray) groups = machine_config_groups(report->config->machine);

    for (guint i = 0; i < groups->len; i++) {
        const RaidConfig *group = groups->pdata[i];

        fputc('\n', stream);
        report_print_group(group, &report->units[group->unit->number].groups[group->number],
                           stream);
    }
}

static void put_drives(JsonBuilder *json, const RaidConfig *group, const RaidObservation *seen)
{
    json_open_array(json, "drives");
    for (guint i = 0; i < group->labels->len; i++) {
        json_builder_begin_object(json);
        json_put_string(json, "file", group->labels->pdata[i]);
        json_put_bool(json, "spare", i >= group->drives);
        json_put_string(json, "state", raid_drive_state_names[seen->drives[i].state]);
        json_put_count(json, "errors", seen->drives[i].errors);
        json_builder_end_object(json);
    }
    json_builder_end_array(json);
}

void report_add_group(JsonBuilder *json, const RaidConfig *group, const RaidObservation *seen)
{
    json_builder_begin_object(json);
    json_put_string(json, "name", group->name);
    json_put_count(json, "level", group->level);
    json_put_string(json, "state", raid_state_names[seen->state]);
    json_put_string(json, "task", seen->task ? raid_task_names[seen->task] : NULL);
    json_put_double(json, "progress", seen->progress);
    json_put_count(json, "cylinders", seen->tracks / ECKD_HEADS);
    json_put_count(json, "free_cylinders", seen->free_tracks / ECKD_HEADS);
    json_put_count(json, "full_stripes", seen->counts.full_stripes);
    json_put_count(json, "partial_stripes", seen->counts.partial_stripes);
    json_put_count(json, "reconstructed", seen->counts.reconstructed);
    json_put_count(json, "repaired", seen->counts.repaired);
    json_put_count(json, "unrecoverable", seen->counts.unrecoverable);
    json_put_count(json, "copies", seen->counts.copies);
    json_put_count(json, "scrubs", seen->counts.scrubs);
    put_drives(json, group, seen);
    json_builder_end_object(json);
}

static void put_cache(JsonBuilder *json, const CacheObservation *cache)
{
    json_open_object(json, "cache");
    json_put_count(json, "hits", cache->hits);
    json_put_count(json, "misses", cache->misses);
    json_put_double(json, "hit_ratio", hit_ratio(cache));
    json_put_count(json, "bytes", cache->size * CACHE_SLOT_SIZE);
    json_put_count(json, "free_bytes", cache->free * CACHE_SLOT_SIZE);
    json_put_count(json, "clean_bytes", cache->clean * CACHE_SLOT_SIZE);
    json_put_count(json, "bound_bytes", cache->bound * CACHE_SLOT_SIZE);
    json_put_count(json, "dirty_bytes", cache->dirty * CACHE_SLOT_SIZE);
    json_put_count(json, "pinned_bytes", cache->pinned * CACHE_SLOT_SIZE);
    json_put_count(json, "destaged_tracks", cache->destaged);
    json_put_string(json, "log", log_state(cache));
    json_builder_end_object(json);
}

void report_put_units(JsonBuilder *json, const Report *report)
{
    const GPtrArray *units = report->config->machine->units;

    json_open_array(json, "control_units");
    for (guint u = 0; u < units->len; u++) {
        const UnitConfig *unit = units->pdata[u];

        json_builder_begin_object(json);
        json_put_string(json, "name", unit->name);
        put_cache(json, &report->units[u].cache);
        json_open_array(json, "raid_groups");
        for (guint i = 0; i < unit->groups->len; i++)
            report_add_group(json, unit->groups->pdata[i], &report->units[u].groups[i]);
        json_builder_end_array(json);
        json_builder_end_object(json);
    }
    json_builder_end_array(json);
}
