/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/subsystem.h"

#include <string.h>

#include "iosub/dasd/recovery.h"

#define MEMORY_RECORD_SIZE 4096

static void relabel(unsigned labels[CSS_CHPIDS], unsigned from, unsigned to)
{
    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++)
        if (labels[chpid] == from)
            labels[chpid] = to;
}

/* Gives one label to paths that a control unit ties together, and 0 to those not installed. */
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
}

/*
 * A path has one IOP, and so has a control unit. Half of the host's cores are left to the guests.
 */
static bool add_paths(Subsystem *io, const MachineConfig *config, Iop *iops[CSS_CHPIDS],
                      GError **error)
{
    unsigned half = g_get_num_processors() / 2;
    unsigned limit = CLAMP(half, 1, IO_LANES);
    g_autofree Iop **by_label = g_new0(Iop *, config->units->len + 1);
    unsigned labels[CSS_CHPIDS] = { 0 };
    unsigned sets = 0;

    label_paths(config, labels);
    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++) {
        Iop **iop = &by_label[labels[chpid]];

        if (!labels[chpid])
            continue;
        if (!*iop) {
            if (sets < limit)
                g_ptr_array_add(io->iops, css_add_iop(io->css, error));
            if (!(*iop = io->iops->pdata[sets++ % limit]))
                return false;
        }
        iops[chpid] = *iop;
        css_add_path(io->css, (uint8_t)chpid, config->channel_types[chpid], *iop);
    }
    return true;
}

static CkdImage *open_volume(const VolumeConfig *volume, GError **error)
{
    g_autofree char *volser = g_ascii_strup(volume->name, -1);
    VolumeFormat format = { .record_size = MEMORY_RECORD_SIZE };

    if (volume->file)
        return recovery_open(volume->file, volume->writable ? STORE_WRITE : STORE_READ, error);
    g_strlcpy(format.volser, volser, sizeof(format.volser));
    return image_new_in_memory(volume->name, volume->cylinders, &format, error);
}

static bool add_device(Subsystem *io, const VolumeConfig *volume, GError **error)
{
    CkdImage *image = volume->disks->len ? open_volume(volume, error) : NULL;
    DasdUnit *unit = io->units->pdata[volume->unit->number];

    if (volume->disks->len && !image) {
        g_prefix_error(error, "%s:%ld: ", volume->origin.file, volume->origin.line);
        return false;
    }
    g_ptr_array_add(io->devices,
                    image ? dasd_add_device(unit, image, volume->durable, NULL) : NULL);
    return true;
}

bool subsystem_build(Subsystem *io, const MachineConfig *config, const Operator *alerts,
                     GError **error)
{
    Iop *iops[CSS_CHPIDS] = { 0 };

    *io = (Subsystem){ css_new(), g_ptr_array_new(), g_ptr_array_new(), g_ptr_array_new() };
    css_configure(io->css,
                  &(CssSetup){ &real_clock, config->selection, config->sharing, g_random_int() });
    if (!add_paths(io, config, iops, error))
        return false;
    for (guint i = 0; i < config->units->len; i++) {
        const UnitConfig *unit = config->units->pdata[i];
        DasdUnitSetup setup = { .model = unit->model,
                                .extension = unit->plain ? PG_PLAIN : config->method->extension,
                                .timing = unit->timing,
                                .sysid = config->sysid,
                                .number = (uint16_t)i,
                                .cache_tracks = DASD_DEFAULT_CACHE_TRACKS,
                                .iop = iops[unit->chpids->data[0]],
                                .alerts = *alerts };

        g_ptr_array_add(io->units, dasd_unit_new(&setup));
    }
    for (guint i = 0; i < config->volumes->len; i++)
        if (!add_device(io, config->volumes->pdata[i], error))
            return false;
    return true;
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
    css_free(io->css);
    g_ptr_array_unref(io->iops);
    g_ptr_array_unref(io->units);
    g_ptr_array_unref(io->devices);
    return clean;
}
