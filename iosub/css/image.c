/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One guest's part of the channel subsystem: its I/O area and its subchannels. */
#include <string.h>
#include <sys/mman.h>

#include "iosub/css/internal.h"

#define PAGE_SIZE 4096
#define RETRY_US  200

static IoArea *map_area(size_t size, const Css *css)
{
    IoArea *area = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (area == MAP_FAILED)
        return NULL;
    area->lane_count = css->iops->len;
    return area;
}

CssImage *css_add_image(Css *css, const CssImageSetup *setup, GError **error)
{
    size_t size = sizeof(IoArea) + setup->subchannel_limit * sizeof(SubchannelBlock);
    CssImage *image = g_new0(CssImage, 1);

    g_assert(setup->subchannel_limit <= IO_SUBCHANNELS);
    image->css = css;
    image->setup = *setup;
    image->subchannels = g_ptr_array_new_with_free_func(g_free);
    image->area_size = (size + PAGE_SIZE - 1) / PAGE_SIZE * PAGE_SIZE;
    image->area = map_area(image->area_size, css);
    image->private_area = map_area(image->area_size, css);
    pthread_mutex_init(&image->lock, NULL);
    pthread_mutex_init(&image->report_lock, NULL);
    if (!image->area || !image->private_area) {
        error_set_errno(error, "cannot map the I/O area");
        image_free(image);
        return NULL;
    }
    g_ptr_array_add(css->images, image);
    return image;
}

void image_free(CssImage *image)
{
    for (unsigned i = 0; i < IO_LANES; i++)
        g_clear_pointer(&image->lanes[i], lane_free);
    if (image->area)
        munmap(image->area, image->area_size);
    if (image->private_area)
        munmap(image->private_area, image->area_size);
    g_ptr_array_unref(image->subchannels);
    pthread_mutex_destroy(&image->lock);
    pthread_mutex_destroy(&image->report_lock);
    g_free(image);
}

Storage css_image_area(const CssImage *image)
{
    return (Storage){ (uint8_t *)image->area, image->area_size };
}

uint32_t css_image_lanes(const CssImage *image)
{
    uint32_t lanes = 0;

    for (unsigned i = 0; i < IO_LANES; i++)
        lanes |= image->lanes[i] ? 1U << i : 0;
    return lanes;
}

void css_remove_image(CssImage *image)
{
    css_image_reset(image);
    g_ptr_array_remove(image->css->images, image);
}

bool css_image_find_room(const CssImage *image, uint32_t count, uint32_t *first)
{
    const GPtrArray *all = image->subchannels;

    *first = 0;
    for (uint32_t number = 0; number < MIN(*first + count, all->len); number++)
        if (all->pdata[number])
            *first = number + 1;
    return *first + count <= image->setup.subchannel_limit;
}

static void install_paths(Subchannel *sch, Css *css, const SubchannelSetup *setup)
{
    uint8_t installed = (uint8_t)(0xff00 >> setup->path_count);

    sch->pmcw = (Pmcw){ .flags = to_be16(PMCW_DEVNO_VALID),
                        .devno = to_be16(setup->devno),
                        .lpm = installed,
                        .pim = installed,
                        .pam = installed,
                        .pom = 0xff };
    for (unsigned slot = 0; slot < setup->path_count; slot++) {
        sch->pmcw.chpids[slot] = setup->chpids[slot];
        sch->paths[slot] = &css->paths[setup->chpids[slot]];
        g_assert(sch->paths[slot]->iop == sch->lane->iop);
    }
    sch->last_started = CSS_PATH_SLOTS - 1;
}

/* On the IOP. The block may have been another subchannel's. */
static void install(void *data)
{
    Subchannel *sch = data;

    for (unsigned slot = 0; slot < CSS_PATH_SLOTS && sch->paths[slot]; slot++)
        if (sch->paths[slot]->failed)
            path_set_working(sch, slot, false);
    memset(sch->block, 0, sizeof(*sch->block));
    subchannel_show_setup(sch);
    lane_add(sch);
}

static Subchannel *subchannel_new(Lane *lane, const SubchannelSetup *setup)
{
    Subchannel *sch = g_new0(Subchannel, 1);
    const CssImage *image = lane->image;
    IoArea *area = setup->simulated ? image->private_area : image->area;

    sch->lane = lane;
    sch->block = &area->subchannels[setup->number];
    sch->sid = (uint32_t)setup->ssid << SID_SSID_SHIFT | SID_ONE | setup->number;
    sch->simulated = setup->simulated;
    sch->link = setup->link;
    sch->link->subchannel = sch;
    if (setup->starts_a_second && image->css->setup.sharing->caps)
        sch->start_interval = NS_A_SECOND / setup->starts_a_second;
    sch->capped_with = setup->capped_with ? setup->capped_with : sch;
    sch->op.link.data = sch;
    sch->op.stream.storage = image->setup.storage;
    sch->op.stream.passed = image->css->trace.say ? trace_passed_ccw : NULL;
    install_paths(sch, image->css, setup);
    return sch;
}

static void report_subchannel(CssImage *image, uint32_t number)
{
    image_report(image, CRW_SOURCE_SUBCHANNEL | CRW_PARAMETERS_INITIALIZED | number);
}

Subchannel *css_add_subchannel(CssImage *image, const SubchannelSetup *setup)
{
    Iop *iop = image->css->paths[setup->chpids[0]].iop;
    GPtrArray *all = image->subchannels;
    Subchannel *sch;

    g_assert(setup->number < image->setup.subchannel_limit);
    css_image_lock(image);
    if (!image->lanes[iop->index])
        image->lanes[iop->index] = lane_new(image, iop);
    if (setup->number >= all->len)
        g_ptr_array_set_size(all, (gint)setup->number + 1);
    g_assert(!all->pdata[setup->number]);
    sch = all->pdata[setup->number] = subchannel_new(image->lanes[iop->index], setup);
    iop_call(iop, install, sch);
    __atomic_store_n(&image->area->subchannel_count, all->len, __ATOMIC_RELEASE);
    css_image_unlock(image);
    if (setup->announced)
        report_subchannel(image, setup->number);
    return sch;
}

typedef struct {
    void *subject;
    bool done;
} Attempt;

/* Repeats `attempt` on the IOP until it is done. What it waits for is a write to the disk. */
static bool persist(Iop *iop, void (*attempt)(void *data), void *subject, gint64 deadline)
{
    for (Attempt each = { subject, false };; g_usleep(RETRY_US)) {
        iop_call(iop, attempt, &each);
        if (each.done || g_get_monotonic_time() >= deadline)
            return each.done;
        if (!iop->has_thread)
            iop_run_pass(iop);
    }
}

static void uninstall(void *data)
{
    Attempt *attempt = data;
    Subchannel *sch = attempt->subject;

    lane_remove(sch);
    subchannel_withdraw(sch);
    attempt->done = sch->op.phase == PHASE_IDLE;
    if (!attempt->done)
        return;
    sch->link->ops->reset(sch->link);
    sch->lane->image->area->subchannels[sch->sid & SID_NUMBER].setup.sid = 0;
}

void css_remove_subchannel(Subchannel *sch)
{
    CssImage *image = sch->lane->image;
    uint32_t number = sch->sid & SID_NUMBER;

    css_image_lock(image);
    persist(sch->lane->iop, uninstall, sch, G_MAXINT64);
    g_clear_pointer(&image->subchannels->pdata[number], g_free);
    css_image_unlock(image);
    report_subchannel(image, number);
}

void css_image_lock(CssImage *image)
{
    pthread_mutex_lock(&image->lock);
}

void css_image_unlock(CssImage *image)
{
    pthread_mutex_unlock(&image->lock);
}

Subchannel *css_image_subchannel(const CssImage *image, uint32_t sid)
{
    uint32_t number = sid & SID_NUMBER;
    Subchannel *sch = number < image->subchannels->len ? image->subchannels->pdata[number] : NULL;

    return sch && sch->sid == sid ? sch : NULL;
}

/* A device is reset only once no operation of the lane is left, for one may be its holder. */
static void reset_lane(void *data)
{
    Attempt *reset = data;
    Lane *lane = reset->subject;

    lane_close(lane);
    reset->done = true;
    for (guint i = 0; i < lane->subchannels->len; i++) {
        Subchannel *sch = lane->subchannels->pdata[i];

        subchannel_withdraw(sch);
        reset->done &= sch->op.phase == PHASE_IDLE;
    }
    for (guint i = 0; reset->done && i < lane->subchannels->len; i++) {
        const Subchannel *sch = lane->subchannels->pdata[i];

        sch->link->ops->reset(sch->link);
    }
    iop_send_interruptions(lane->iop);
}

void css_image_reset(CssImage *image)
{
    css_image_lock(image);
    for (unsigned i = 0; i < IO_LANES; i++)
        if (image->lanes[i])
            persist(image->lanes[i]->iop, reset_lane, image->lanes[i], G_MAXINT64);
    css_image_unlock(image);
}

static void drain_lane(void *data)
{
    Attempt *drain = data;
    const Lane *lane = drain->subject;

    drain->done = true;
    for (guint i = 0; lane_is_open(lane) && i < lane->subchannels->len; i++) {
        subchannel_poll(lane->subchannels->pdata[i]);
        drain->done &= !subchannel_is_working(lane->subchannels->pdata[i]);
    }
}

bool css_image_drain(CssImage *image, unsigned milliseconds)
{
    gint64 deadline = g_get_monotonic_time() + milliseconds * G_TIME_SPAN_MILLISECOND;
    bool drained = true;

    for (unsigned i = 0; i < IO_LANES; i++)
        if (image->lanes[i])
            drained &= persist(image->lanes[i]->iop, drain_lane, image->lanes[i], deadline);
    return drained;
}

void image_interrupt(const CssImage *image, unsigned line)
{
    if (image->setup.interrupt)
        image->setup.interrupt(image->setup.context, line);
}
