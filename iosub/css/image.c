/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One guest's part of the channel subsystem: its I/O area, subchannels and channel reports. */
#include <string.h>
#include <sys/mman.h>

#include "iosub/css/internal.h"

#define PAGE_SIZE     4096
#define RESET_POLL_US 200

static IoArea *map_area(size_t size, const Css *css, uint32_t subchannel_count)
{
    IoArea *area = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (area == MAP_FAILED)
        return NULL;
    area->subchannel_count = subchannel_count;
    area->lane_count = css->iops->len;
    return area;
}

CssImage *css_add_image(Css *css, const CssImageSetup *setup, GError **error)
{
    size_t size = sizeof(IoArea) + setup->subchannel_count * sizeof(SubchannelBlock);
    CssImage *image = g_new0(CssImage, 1);

    g_assert(setup->subchannel_count <= IO_SUBCHANNELS);
    image->css = css;
    image->setup = *setup;
    image->subchannels = g_ptr_array_new_with_free_func(g_free);
    image->area_size = (size + PAGE_SIZE - 1) / PAGE_SIZE * PAGE_SIZE;
    image->area = map_area(image->area_size, css, setup->subchannel_count);
    image->private_area = map_area(image->area_size, css, setup->subchannel_count);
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
    for (unsigned i = 0; i < IO_LANES; i++) {
        if (image->lanes[i])
            g_ptr_array_unref(image->lanes[i]->subchannels);
        g_free(image->lanes[i]);
    }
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

static Lane *lane_to(CssImage *image, Iop *iop)
{
    Lane *lane = image->lanes[iop->index];

    if (lane)
        return lane;
    lane = image->lanes[iop->index] = g_new0(Lane, 1);
    lane->image = image;
    lane->iop = iop;
    lane->subchannels = g_ptr_array_new();
    lane->direct = (SignalSource){ .shared = &image->area->lanes[iop->index], .lane = lane };
    lane->simulated =
        (SignalSource){ .shared = &image->private_area->lanes[iop->index], .lane = lane };
    return lane;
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

Subchannel *css_add_subchannel(CssImage *image, const SubchannelSetup *setup)
{
    Subchannel *sch = g_new0(Subchannel, 1);
    Lane *lane = lane_to(image, image->css->paths[setup->chpids[0]].iop);
    SignalSource *source = setup->simulated ? &lane->simulated : &lane->direct;

    g_assert(image->subchannels->len < image->setup.subchannel_count);
    sch->lane = lane;
    sch->sid = (uint32_t)setup->ssid << SID_SSID_SHIFT | SID_ONE | image->subchannels->len;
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
    sch->block =
        &(setup->simulated ? image->private_area : image->area)->subchannels[sch->sid & SID_NUMBER];
    subchannel_show_setup(sch);

    g_ptr_array_add(image->subchannels, sch);
    g_ptr_array_add(lane->subchannels, sch);
    if (!g_ptr_array_find(lane->iop->sources, source, NULL))
        g_ptr_array_add(lane->iop->sources, source);
    return sch;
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

typedef struct {
    Lane *lane;
    bool done;
} LaneReset;

/* A device is reset only once no operation of the lane is left, for one may be its holder. */
static void reset_lane(void *data)
{
    LaneReset *reset = data;
    const GPtrArray *subchannels = reset->lane->subchannels;

    g_ptr_array_remove(reset->lane->iop->sources, &reset->lane->direct);
    g_ptr_array_remove(reset->lane->iop->sources, &reset->lane->simulated);
    reset->done = true;
    for (guint i = 0; i < subchannels->len; i++) {
        Subchannel *sch = subchannels->pdata[i];

        subchannel_withdraw(sch);
        reset->done &= sch->op.phase == PHASE_IDLE;
    }
    for (guint i = 0; reset->done && i < subchannels->len; i++) {
        const Subchannel *sch = subchannels->pdata[i];

        sch->link->ops->reset(sch->link);
    }
}

void css_image_reset(CssImage *image)
{
    for (unsigned i = 0; i < IO_LANES; i++) {
        LaneReset reset = { .lane = image->lanes[i] };

        while (reset.lane && !reset.done) {
            iop_call(reset.lane->iop, reset_lane, &reset);
            if (!reset.done)
                g_usleep(RESET_POLL_US); /* a write is on its way to the disk */
        }
    }
}

void image_interrupt(const CssImage *image, unsigned line)
{
    if (image->setup.interrupt)
        image->setup.interrupt(image->setup.context, line);
}

/* When the queue is full, the newest report in it says that later ones were lost. */
void image_report(CssImage *image, uint32_t crw)
{
    pthread_mutex_lock(&image->report_lock);
    if (image->report_count < REPORT_QUEUE_SIZE)
        image->reports[image->report_count++] = crw;
    else
        image->reports[REPORT_QUEUE_SIZE - 1] |= CRW_OVERFLOW;
    __atomic_store_n(&image->area->reports, ++image->reports_made, __ATOMIC_RELEASE);
    pthread_mutex_unlock(&image->report_lock);
    image_interrupt(image, CSS_LINE_REPORT);
}

CssCc css_stcrw(CssImage *image, uint32_t *crw)
{
    bool pending;

    pthread_mutex_lock(&image->report_lock);
    pending = image->report_count > 0;
    *crw = pending ? image->reports[0] : 0;
    if (pending)
        memmove(image->reports, image->reports + 1, --image->report_count * sizeof(*crw));
    pthread_mutex_unlock(&image->report_lock);
    return pending ? CSS_CC_OK : CSS_CC_NOTHING_PENDING;
}
