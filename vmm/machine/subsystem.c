/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/subsystem.h"

#include "iosub/thread.h"
#include "vmm/machine/storage.h"

static void relabel(unsigned labels[CSS_CHPIDS], unsigned from, unsigned to)
{
    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++)
        if (labels[chpid] == from)
            labels[chpid] = to;
}

/* Paths that a control unit or the fabric ties together get one label. Absent ones keep 0. */
static void label_paths(const MachineConfig *config, unsigned labels[CSS_CHPIDS])
{
    for (guint i = 0; i < config->units->len; i++) {
        const GByteArray *chpids = ((const UnitConfig *)config->units->pdata[i])->chpids;

        for (guint p = 0; p < chpids->len; p++) {
            if (labels[chpids->data[p]])
                relabel(labels, labels[chpids->data[p]], i + 1);
            labels[chpids->data[p]] = i + 1;
        }
    }
    for (guint i = 0; i < config->fabric.channels->len; i++)
        labels[((const ChannelConfig *)config->fabric.channels->pdata[i])->chpid] =
            config->units->len + 1;
}

/* By default half of the host's cores are left to the guests, unless more IOPs are pinned. */
static unsigned iop_limit(const MachineConfig *config)
{
    unsigned limit = thread_usable_cores() / 2;

    if (config->iop_limit)
        return config->iop_limit;
    for (unsigned number = limit; number < IO_LANES; number++)
        if (CPU_COUNT(&config->iop_pins[number]))
            limit = number + 1;
    return CLAMP(limit, 1, IO_LANES);
}

static bool add_iop(Subsystem *io, const MachineConfig *config, GError **error)
{
    Iop *iop = css_add_iop(io->css, error);

    if (!iop)
        return false;
    iop_pin(iop, &config->iop_pins[io->iops->len]);
    g_ptr_array_add(io->iops, iop);
    return true;
}

/* A path has one IOP, and so has a control unit. */
static bool add_paths(Subsystem *io, const MachineConfig *config, GError **error)
{
    unsigned limit = iop_limit(config);
    g_autofree Iop **by_label = g_new0(Iop *, config->units->len + 2);
    unsigned labels[CSS_CHPIDS] = { 0 };
    unsigned sets = 0;

    label_paths(config, labels);
    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++) {
        Iop **iop = &by_label[labels[chpid]];

        if (!labels[chpid])
            continue;
        if (!*iop) {
            if (sets < limit && !add_iop(io, config, error))
                return false;
            *iop = io->iops->pdata[sets++ % io->iops->len];
        }
        io->iop_of[chpid] = *iop;
        css_add_path(io->css, (uint8_t)chpid, config->channel_types[chpid], *iop);
    }
    return true;
}

static bool add_fabric(Subsystem *io, FabricSetup setup, GError **error)
{
    const GPtrArray *channels = setup.config->channels;

    if (!channels->len)
        return true;
    setup.iop = io->iop_of[((const ChannelConfig *)channels->pdata[0])->chpid];
    io->fabric = fabric_new(&setup, error);
    return io->fabric != NULL;
}

static bool add_groups(DasdUnit *to, const MachineConfig *config, const UnitConfig *unit,
                       const Operator *alerts, GError **error)
{
    for (guint i = 0; i < unit->groups->len; i++) {
        Array *array = storage_open_group(config, unit->groups->pdata[i], alerts, error);

        if (!array)
            return false;
        dasd_add_array(to, array);
    }
    return true;
}

bool subsystem_build(Subsystem *io, const MachineConfig *config, const Operator *alerts,
                     FcpFrameSink *frames, GError **error)
{
    *io = (Subsystem){ .css = css_new(),
                       .iops = g_ptr_array_new(),
                       .units = g_ptr_array_new(),
                       .volumes = g_hash_table_new_full(NULL, NULL, NULL, g_free) };
    css_configure(io->css,
                  &(CssSetup){ &real_clock, config->selection, config->sharing, g_random_int() });
    if (!add_paths(io, config, error))
        return false;
    for (guint i = 0; i < config->units->len; i++) {
        const UnitConfig *unit = config->units->pdata[i];
        DasdUnitSetup setup = { .model = unit->model,
                                .extension = unit->plain ? PG_PLAIN : config->method->extension,
                                .timing = unit->timing,
                                .sysid = config->sysid,
                                .number = (uint16_t)i,
                                .iop = io->iop_of[unit->chpids->data[0]],
                                .alerts = *alerts };

        storage_configure(unit, &setup);
        g_ptr_array_add(io->units, dasd_unit_new(&setup));
        if (!add_groups(io->units->pdata[i], config, unit, alerts, error))
            return false;
    }
    return add_fabric(io, (FabricSetup){ &config->fabric, NULL, frames, *alerts }, error);
}

bool subsystem_start(Subsystem *io, GError **error)
{
    for (guint i = 0; i < io->units->len; i++)
        if (!dasd_unit_start(io->units->pdata[i], error))
            return false;
    return css_start(io->css, error);
}

bool subsystem_close(Subsystem *io, GError **error)
{
    bool clean = true;

    for (guint i = 0; i < io->units->len; i++)
        clean &= dasd_unit_close(io->units->pdata[i], clean ? error : NULL);
    g_clear_pointer(&io->fabric, fabric_free);
    css_free(io->css);
    g_ptr_array_unref(io->iops);
    g_ptr_array_unref(io->units);
    g_hash_table_unref(io->volumes);
    return clean;
}

Array *subsystem_array(const Subsystem *io, const RaidConfig *group)
{
    return dasd_array(io->units->pdata[group->unit->number], group->number);
}

static UnitReport observe_unit(DasdUnit *unit, const UnitConfig *config)
{
    UnitReport report = { dasd_observe_cache(unit), g_new(RaidObservation, config->groups->len) };

    for (guint i = 0; i < config->groups->len; i++)
        report.groups[i] = raid_observe(array_group(dasd_array(unit, i)));
    return report;
}

void subsystem_observe(const Subsystem *io, Report *report)
{
    report->unit_count = io->units->len;
    report->units = g_new(UnitReport, io->units->len);
    for (guint i = 0; i < io->units->len; i++)
        report->units[i] =
            observe_unit(io->units->pdata[i], report->config->machine->units->pdata[i]);
    report->iop_count = io->iops->len;
    for (guint i = 0; i < io->iops->len; i++)
        report->iops[i] = iop_observe(io->iops->pdata[i]);
    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++) {
        PathReport *path = &report->paths[chpid];

        path->installed = g_ptr_array_find(io->iops, io->iop_of[chpid], &path->iop);
        path->working = path->installed && css_path_is_working(io->css, (uint8_t)chpid);
    }
}
