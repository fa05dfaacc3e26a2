/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/machine/rig.h"

#include "vmm/machine/storage.h"

#define RIG_DEVNO 0x0100

static bool add_subchannel(Rig *rig, DasdDevice *device, const uint8_t *chpid, GError **error)
{
    CssImageSetup setup = { .name = "script", .storage = rig->storage, .subchannel_limit = 1 };
    CssImage *image = css_add_image(rig->css, &setup, error);
    DeviceLink *link = dasd_add_link(device, &(DasdLinkSetup){ .guest = 1 });

    if (image)
        rig->subchannel = css_add_subchannel(
            image, &(SubchannelSetup){
                       .devno = RIG_DEVNO, .path_count = 1, .chpids = chpid, .link = link });
    return image != NULL;
}

bool rig_open(Rig *rig, CkdImage *image, const RigSetup *setup, GError **error)
{
    static const uint8_t chpid = 0x40;
    DasdUnitSetup unit = { .model = setup->model,
                           .cache_tracks = DASD_DEFAULT_CACHE_TRACKS,
                           .alerts = setup->alerts };
    DasdDevice *device;

    *rig = (Rig){ .storage = { g_malloc0(setup->storage_size), setup->storage_size },
                  .css = css_new() };
    unit.iop = css_add_iop(rig->css, error);
    if (!unit.iop) {
        image_close(image);
        if (setup->array)
            array_close(setup->array);
        return false;
    }
    css_set_trace(rig->css, &setup->trace);
    css_add_path(rig->css, chpid, CHANNEL_BLOCK_MULTIPLEXER, unit.iop);
    if (setup->cache_of)
        storage_configure(setup->cache_of, &unit);
    rig->unit = dasd_unit_new(&unit);
    if (setup->array)
        dasd_add_array(rig->unit, setup->array);
    device = dasd_add_device(rig->unit, image, true, error);
    return device && add_subchannel(rig, device, &chpid, error) &&
           dasd_unit_start(rig->unit, error) && css_start(rig->css, error);
}

bool rig_close(Rig *rig, GError **error)
{
    bool clean;

    css_stop(rig->css);
    clean = !rig->unit || dasd_unit_close(rig->unit, error);
    css_free(rig->css);
    g_free(rig->storage.bytes);
    return clean;
}
