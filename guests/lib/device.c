/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "guests/lib/device.h"

#include "guests/lib/guest.h"

#define PATH_RETRIES (2 * CSS_PATH_SLOTS)

static CvResult judge(const Scsw *scsw)
{
    if ((from_be16(scsw->flags) & SCSW_DEFERRED_CC) == SCSW_DEFERRED_CC3)
        return CV_NO_PATH;
    if (scsw->subchannel_status & SCH_INTERFACE_CONTROL_CHECK)
        return CV_CUT_OFF;
    if (scsw->device_status & DEV_UNIT_CHECK)
        return CV_UNIT_CHECK;
    return scsw->device_status == (DEV_CHANNEL_END | DEV_DEVICE_END) &&
                   !(scsw->subchannel_status & ~SCH_PCI)
               ? CV_OK
               : CV_FAILED;
}

static Orb orb_for(const CvDevice *device, const Ccw1 *program, uint8_t lpm)
{
    return (Orb){ .parameter = to_be32(device->first_sid & SID_NUMBER),
                  .flags = to_be16(ORB_FORMAT1),
                  .lpm = lpm,
                  .program = to_be32(cv_address(program)) };
}

/* Takes the slots of `lpm` in rotation, and one that has failed only if all have. */
static void choose_subchannel(CvDevice *device, uint8_t lpm)
{
    uint8_t working = lpm & device->schib.pmcw.pam & device->schib.pmcw.pom;

    for (unsigned i = 0; i < device->subchannel_count; i++) {
        device->last_slot = (device->last_slot + 1) % device->subchannel_count;
        if ((working ? working : lpm) & css_bit(device->last_slot))
            break;
    }
    device->sid = cv_device_sid(device, device->last_slot);
}

/* With a subchannel for each path, it is the guest that selects the path. */
CV_SLOW_PATH static CssCc start_on_one_path(CvDevice *device, const Orb *orb)
{
    Orb one_path = *orb;

    choose_subchannel(device, orb->lpm);
    one_path.lpm = orb->lpm ? css_bit(0) : 0;
    return cv_ssch(device->sid, &one_path);
}

static CssCc start_subchannel(CvDevice *device, const Orb *orb)
{
    return device->subchannel_count > 1 ? start_on_one_path(device, orb)
                                        : cv_ssch(device->sid, orb);
}

CvResult cv_device_command(CvDevice *device, uint8_t lpm, uint8_t command, void *data,
                           uint16_t size)
{
    Ccw1 ccw = ccw1(command, CCW_SLI, size, cv_address(data));
    Orb orb = orb_for(device, &ccw, lpm);

    if (start_subchannel(device, &orb) != CSS_CC_OK ||
        cv_await_status(device->sid, &device->irb) != CSS_CC_OK)
        return device->result = CV_FAILED;
    return device->result = judge(&device->irb.scsw);
}

/* A device's subchannels follow one another, and have one device number. */
static unsigned count_subchannels(const CvDevice *device)
{
    unsigned count = 1;
    Schib next;

    while (cv_boot->os_type == 1 && count < CSS_PATH_SLOTS &&
           cv_stsch(device->first_sid + count, &next, NULL) == CSS_CC_OK &&
           from_be16(next.pmcw.devno) == cv_devno(device))
        count++;
    return count;
}

static bool enable(uint32_t sid, unsigned isc)
{
    Schib schib;

    if (cv_stsch(sid, &schib, NULL) != CSS_CC_OK)
        return false;
    schib.pmcw.flags = to_be16((uint16_t)(PMCW_DEVNO_VALID | PMCW_ENABLED | isc << PMCW_ISC_SHIFT));
    schib.pmcw.characteristics = to_be32(PMCW_CONCURRENT_SENSE);
    return cv_msch(sid, &schib) == CSS_CC_OK;
}

static uint8_t with_slot(uint8_t mask, unsigned slot, uint8_t own_mask)
{
    return (uint8_t)((mask & ~css_bit(slot)) | (own_mask & css_bit(0)) >> slot);
}

CssCc cv_device_store(CvDevice *device)
{
    Pmcw *pmcw = &device->schib.pmcw;
    CssCc cc = cv_stsch(device->first_sid, &device->schib, &device->info);
    Schib own;

    for (unsigned slot = 1; slot < device->subchannel_count && cc == CSS_CC_OK; slot++) {
        cc = cv_stsch(cv_device_sid(device, slot), &own, NULL);
        pmcw->chpids[slot] = own.pmcw.chpids[0];
        pmcw->pim = with_slot(pmcw->pim, slot, own.pmcw.pim);
        pmcw->pam = with_slot(pmcw->pam, slot, own.pmcw.pam);
        pmcw->pom = with_slot(pmcw->pom, slot, own.pmcw.pom);
    }
    return cc;
}

CvResult cv_device_open(CvDevice *device, uint32_t number, unsigned isc)
{
    Ccw1 sense_id =
        ccw1(CCW_SENSE_ID, CCW_SLI, sizeof(device->sense_id), cv_address(device->sense_id));

    device->sid = device->first_sid = cv_sid(number);
    device->subchannel_count = 1;
    device->orb = orb_for(device, NULL, 0);
    device->reports_seen = cv_reports_made();
    if (cv_device_store(device) != CSS_CC_OK)
        return device->result = CV_FAILED;
    device->subchannel_count = count_subchannels(device);
    for (unsigned slot = 0; slot < device->subchannel_count; slot++)
        if (!enable(cv_device_sid(device, slot), isc))
            return device->result = CV_FAILED;
    cv_device_store(device);
    device->paths = device->schib.pmcw.pam;
    return cv_device_run(device, &sense_id, NULL);
}

uint8_t cv_extensions(const CvDevice *device)
{
    for (size_t at = SENSE_ID_CIWS; at < sizeof(device->sense_id); at += CIW_SIZE)
        if (device->sense_id[at] == CIW_EXTENSIONS)
            return device->sense_id[at + CIW_FLAGS];
    return 0;
}

static CvResult drive(CvDevice *device)
{
    uint8_t preferred;

    if (device->reports_seen != cv_reports_made())
        cv_verify_paths(device);
    preferred = device->paths & device->preferred;
    CV_UPDATE(device->orb.lpm, preferred ? preferred : device->paths);
    return device->result =
               start_subchannel(device, &device->orb) == CSS_CC_OK ? CV_PENDING : CV_FAILED;
}

CvResult cv_device_start_on(CvDevice *device, uint8_t preferred, const Ccw1 *program,
                            const Ccw1 *first_write)
{
    CV_UPDATE(device->orb.program.raw, to_be32(cv_address(program)).raw);
    CV_UPDATE(device->preferred, preferred);
    CV_UPDATE(device->first_write, first_write);
    CV_UPDATE(device->retries_left, PATH_RETRIES);
    return drive(device);
}

CvResult cv_device_start(CvDevice *device, const Ccw1 *program, const Ccw1 *first_write)
{
    return cv_device_start_on(device, 0, program, first_write);
}

/* The status of a program that was cut off names the first CCW that did not run. */
static bool may_repeat(const CvDevice *device)
{
    uint32_t not_run = from_be32(device->irb.scsw.ccw) - CCW_SIZE;

    if (device->result == CV_CUT_OFF)
        return !device->first_write || not_run <= cv_address(device->first_write);
    return device->result == CV_NO_PATH;
}

/* Acts on the status in device->irb. */
static CvResult conclude(CvDevice *device)
{
    if (scsw_is_intermediate(from_be16(device->irb.scsw.control)))
        return CV_PENDING;
    device->result = judge(&device->irb.scsw);
    if (!may_repeat(device) || !device->orb.lpm || !device->retries_left)
        return device->result;
    device->retries_left--;
    cv_verify_paths(device);
    return drive(device);
}

CvResult cv_device_poll(CvDevice *device)
{
    CssCc cc = cv_tsch_if_pending(device->sid, &device->irb);

    if (cc == CSS_CC_NOTHING_PENDING)
        return CV_PENDING;
    return cc == CSS_CC_OK ? conclude(device) : (device->result = CV_FAILED);
}

CvResult cv_device_run(CvDevice *device, const Ccw1 *program, const Ccw1 *first_write)
{
    CvResult result = cv_device_start(device, program, first_write);

    while (result == CV_PENDING)
        result = cv_await_status(device->sid, &device->irb) == CSS_CC_OK
                     ? conclude(device)
                     : (device->result = CV_FAILED);
    return result;
}

static const char *explain_sense(const uint8_t *sense)
{
    if (sense[1] & SENSE1_WRITE_INHIBITED)
        return "the volume is read-only";
    if (sense[1] & (SENSE1_NO_RECORD_FOUND | SENSE1_INVALID_TRACK_FORMAT))
        return "no such record; is the volume formatted (volume create --format 4096)?";
    if (sense[0] & SENSE0_EQUIPMENT_CHECK)
        return "equipment check";
    return sense[0] & SENSE0_DATA_CHECK ? "data check" : "unit check";
}

void cv_device_report(const CvDevice *device, const char *what)
{
    const Irb *irb = &device->irb;

    cv_printf("%04x: %s failed: ", cv_devno(device), what);
    if (device->result == CV_NO_PATH)
        cv_printf("no path is operational\n");
    else if (device->result == CV_CUT_OFF)
        cv_printf("its path failed under it\n");
    else if (device->result == CV_UNIT_CHECK)
        cv_printf("%s (sense %04x)\n", explain_sense(irb->ecw), load_be16(irb->ecw));
    else
        cv_printf("device status %02x, subchannel status %02x\n", irb->scsw.device_status,
                  irb->scsw.subchannel_status);
}
