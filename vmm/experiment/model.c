/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/experiment/model.h"

#include <string.h>

#include "handshake/identifier.h"
#include "handshake/plan.h"
#include "iosub/abi/instructions.h"

#define FIRST_CHPID 0x40

/* Reads skip their data, and writes take the zeros at address 0. The devices' programs follow. */
typedef struct {
    Ccw1 ccws[3];
    EckdExtent extent;
    EckdLocate locate;
    PgidData pgid;
} Scratch;

/* Where part `index` of `total` things begins, when they are dealt out evenly to `parts`. */
static unsigned share_start(unsigned total, unsigned parts, unsigned index)
{
    return (total * index + parts - 1) / parts;
}

static PathList paths_of(const Scenario *scenario, unsigned guest)
{
    unsigned owners = scenario_dedicates_paths(scenario) ? scenario_all_guests(scenario) : 1;
    unsigned total = scenario_get(scenario, P_PATHS);
    PathList paths = { 0 };

    guest %= owners;
    for (unsigned i = share_start(total, owners, guest); i < share_start(total, owners, guest + 1);
         i++)
        paths.chpids[paths.count++] = (uint8_t)(FIRST_CHPID + i);
    return paths;
}

static bool is_heavy(const Scenario *scenario, unsigned guest)
{
    return guest == scenario_get(scenario, P_GUESTS);
}

static unsigned devices_of(const Scenario *scenario, unsigned guest)
{
    unsigned total = scenario_get(scenario, P_DEVICES);
    unsigned guests = scenario_get(scenario, P_GUESTS);

    if (is_heavy(scenario, guest))
        return scenario_get(scenario, P_HEAVY_DEVICES);
    return share_start(total, guests, guest + 1) - share_start(total, guests, guest);
}

/* Without reconnection the guests are of type 1, which groups its paths in single-path mode. */
static Plan *make_plan(const Scenario *scenario)
{
    Plan *plan = plan_new(&methods[scenario_get(scenario, P_METHOD)], 1);
    uint8_t chpids[CSS_PATH_SLOTS];
    const PlanUnit *unit;

    for (unsigned i = 0; i < CSS_PATH_SLOTS; i++)
        chpids[i] = (uint8_t)(FIRST_CHPID + i);
    unit = plan_add_unit(plan, false, chpids, scenario_get(scenario, P_PATHS));
    for (unsigned g = 0; g < scenario_all_guests(scenario); g++) {
        g_autofree char *name = g_strdup_printf("vm%u", g + 1);
        PlanGuest *guest =
            plan_add_guest(plan, name, 1 + scenario_get(scenario, P_RECONNECTION), true);
        PathList paths = paths_of(scenario, g);

        for (unsigned d = 0; d < devices_of(scenario, g); d++)
            plan_add_subchannel(plan, guest, unit, plan->subchannels->len, &paths);
    }
    plan_solve(plan);
    return plan;
}

static bool add_unit(Model *model, const Scenario *scenario, const Plan *plan, uint32_t seed,
                     GError **error)
{
    unsigned slots =
        (unsigned)(((uint64_t)scenario_get(scenario, P_CACHE) << 20) / CACHE_SLOT_SIZE);

    css_configure(model->css,
                  &(CssSetup){ &model->clock.clock,
                               &selection_policies[scenario_get(scenario, P_SELECTION)],
                               &sharing_policies[scenario_get(scenario, P_SHARING)], seed });
    if (!(model->iop = css_add_iop(model->css, error)))
        return false;
    for (unsigned i = 0; i < scenario_get(scenario, P_PATHS); i++)
        css_add_path(model->css, (uint8_t)(FIRST_CHPID + i),
                     (ChannelType)scenario_get(scenario, P_CHANNEL), model->iop);
    model->unit =
        dasd_unit_new(&(DasdUnitSetup){ .model = slots ? DASD_3990_6 : DASD_3990_2,
                                        .extension = plan->method->extension,
                                        .timing = scenario_timing(scenario),
                                        .cache_tracks = slots ? slots : plan->subchannels->len + 1,
                                        .iop = model->iop });
    return true;
}

static bool read_zeros(CkdImage *image, Track *track, GError **error G_GNUC_UNUSED)
{
    track_format(track, track->number, &image->format);
    return true;
}

static bool forget(CkdImage *image G_GNUC_UNUSED, uint32_t track G_GNUC_UNUSED,
                   uint32_t offset G_GNUC_UNUSED, const uint8_t *bytes G_GNUC_UNUSED,
                   size_t length G_GNUC_UNUSED, GError **error G_GNUC_UNUSED)
{
    return true;
}

/* The guests write only zeros, so a volume needs no memory. */
static CkdImage *volume_of_zeros(uint32_t cylinders)
{
    static const ImageOps ops = { .read = read_zeros, .write = forget };
    CkdImage image = { .ops = &ops,
                       .name = g_strdup("a model's volume"),
                       .cylinders = cylinders,
                       .writable = true,
                       .written = g_new0(bool, (gsize)cylinders *ECKD_HEADS), /* stays so */
                       .format.record_size = SCENARIO_RECORD_SIZE };

    return g_memdup2(&image, sizeof(image));
}

static void add_device(Model *model, const Scenario *scenario, CssImage *image,
                       const PlanSubchannel *planned)
{
    ModelDevice *device = &model->devices[planned->device];
    CkdImage *volume = volume_of_zeros(scenario_timing(scenario)->cylinders);
    DasdLinkSetup link = { .guest = device->guest + 1,
                           .stand_in_id = planned->simulated ? &planned->id : NULL };
    SubchannelSetup setup = {
        .path_count = planned->paths.count,
        .chpids = planned->paths.chpids,
        .simulated = planned->simulated,
        .starts_a_second =
            is_heavy(scenario, device->guest) ? scenario_get(scenario, P_HEAVY_CAP) : 0,
    };

    setup.link = dasd_add_link(dasd_add_device(model->unit, volume, false, NULL), &link);
    css_image_find_room(image, 1, &setup.number);
    device->sch = css_add_subchannel(image, &setup);
    css_msch(device->sch, &(Schib){ .pmcw = { .flags = to_be16(PMCW_ENABLED), .pom = 0xff } });
}

static bool add_guest(Model *model, const Scenario *scenario, const PlanGuest *planned,
                      GError **error)
{
    unsigned number = model->guest_count++;
    ModelGuest *guest = &model->guests[number];
    size_t size = SCENARIO_RECORD_SIZE + planned->subchannels->len * sizeof(Scratch);
    CssImageSetup setup = { .name = "guest",
                            .storage = { g_malloc0(size), size },
                            .subchannel_limit = planned->subchannels->len,
                            .weight = is_heavy(scenario, number)
                                          ? scenario_get(scenario, P_HEAVY_WEIGHT)
                                          : 0 };
    CssImage *image = css_add_image(model->css, &setup, error);

    *guest = (ModelGuest){ setup.storage, image ? (void *)css_image_area(image).bytes : NULL,
                           &model->devices[model->device_count], setup.subchannel_limit };
    for (unsigned i = 0; image && i < guest->device_count; i++) {
        model->devices[model->device_count++] =
            (ModelDevice){ number, NULL, guest->memory.bytes,
                           (uint32_t)(SCENARIO_RECORD_SIZE + i * sizeof(Scratch)) };
        add_device(model, scenario, image, planned->subchannels->pdata[i]);
    }
    return image != NULL;
}

static Scratch *scratch_of(const ModelDevice *device)
{
    return (Scratch *)(void *)(device->memory + device->scratch);
}

#define ADDRESS_OF(device, field) ((device)->scratch + (uint32_t)offsetof(Scratch, field))

static void start(const ModelDevice *device, uint8_t lpm)
{
    Orb orb = { .flags = to_be16(ORB_FORMAT1), .lpm = lpm, .program = to_be32(device->scratch) };
    CssCc cc = css_simulate_ssch(device->sch, &orb);

    g_assert(cc == CSS_CC_OK);
}

/* The control unit has its say, as it would to a guest. One that it rejects runs ungrouped. */
static void group_paths(Model *model, const PlanSubchannel *planned)
{
    const ModelDevice *device = &model->devices[planned->device];
    PgId id = planned->prescribed ? planned->id : identifier_of_vm(planned->guest->name, 1);
    Scratch *scratch = scratch_of(device);
    Irb irb = { 0 };

    scratch->pgid.control = SPID_ESTABLISH | (planned->guest->os_type == 2 ? SPID_MULTIPATH : 0);
    memcpy(scratch->pgid.id, id.bytes, sizeof(id.bytes));
    scratch->ccws[0] = ccw1(CCW_SET_PGID, 0, sizeof(PgidData), ADDRESS_OF(device, pgid));
    for (unsigned slot = 0; !planned->switched_off && slot < planned->paths.count; slot++) {
        start(device, css_bit(slot));
        while (css_simulate_tsch(device->sch, &irb) != CSS_CC_OK)
            if (!iop_run_pass(model->iop))
                model->clock.time = iop_next_due(model->iop); /* a cap holds the start back */
    }
}

Model *model_new(const Scenario *scenario, uint32_t seed, GError **error)
{
    g_autoptr(Plan) plan = make_plan(scenario);
    g_autoptr(Model) model = g_new(Model, 1);

    *model = (Model){ .clock = virtual_clock(),
                      .css = css_new(),
                      .guests = g_new0(ModelGuest, plan->guests->len),
                      .devices = g_new0(ModelDevice, plan->subchannels->len) };
    if (!add_unit(model, scenario, plan, seed, error))
        return NULL;
    for (guint i = 0; i < plan->guests->len; i++)
        if (!add_guest(model, scenario, plan->guests->pdata[i], error))
            return NULL;
    for (guint i = 0; i < plan->subchannels->len; i++)
        group_paths(model, plan->subchannels->pdata[i]);
    return g_steal_pointer(&model);
}

void model_free(Model *model)
{
    css_stop(model->css);
    if (model->unit)
        dasd_unit_close(model->unit, NULL);
    css_free(model->css);
    for (unsigned i = 0; i < model->guest_count; i++)
        g_free(model->guests[i].memory.bytes);
    g_free(model->guests);
    g_free(model->devices);
    g_free(model);
}

void model_start(const ModelDevice *device, uint32_t track, uint8_t record, Access access)
{
    bool reads = access == ACCESS_READ;
    Cchh address = cchh_of_track(track);

    *scratch_of(device) = (Scratch){
        .ccws = { ccw1(ECKD_DEFINE_EXTENT, CCW_CHAIN_COMMAND, sizeof(EckdExtent),
                       ADDRESS_OF(device, extent)),
                  ccw1(ECKD_LOCATE_RECORD, CCW_CHAIN_COMMAND, sizeof(EckdLocate),
                       ADDRESS_OF(device, locate)),
                  reads ? ccw1(ECKD_READ_DATA, CCW_SKIP, SCENARIO_RECORD_SIZE, 0)
                        : ccw1(ECKD_WRITE_DATA, 0, SCENARIO_RECORD_SIZE, 0) },
        .extent = { .mask = reads ? MASK_WRITE_NONE : MASK_WRITE_NOT_R0,
                    .attributes = EXTENT_ECKD_MODE |
                                  (access == ACCESS_WRITE_THROUGH ? EXTENT_NO_FAST_WRITE : 0),
                    .block_size = to_be16(SCENARIO_RECORD_SIZE),
                    .first = address,
                    .last = address },
        .locate = { .operation = reads ? LOCATE_READ_DATA : LOCATE_WRITE_DATA,
                    .count = 1,
                    .seek = address,
                    .search = address,
                    .record = record },
    };
    start(device, 0xff);
}

ModelDevice *model_take_ended(const ModelGuest *guest)
{
    for (SubchannelBlock *block;
         (block = io_tpi_candidate(guest->area, &guest->area->lanes[0], 0));) {
        ModelDevice *device = &guest->devices[block->setup.sid & SID_NUMBER];
        Irb irb = { 0 };

        if (css_simulate_tsch(device->sch, &irb) != CSS_CC_OK)
            continue;
        g_assert(irb.scsw.device_status == DEVICE_DONE && !irb.scsw.subchannel_status);
        return device;
    }
    return NULL;
}
