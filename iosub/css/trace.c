/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A readable line for each CCW and each status. Nothing here changes any state. */
#include <string.h>

#include "iosub/css/internal.h"

static const char *const ccw_flags[8] = {
    "cd", "cc", "sli", "skip", "pci", "ida", "suspend", "mida"
};

static const char *const device_status[8] = {
    "attention",   "status modifier", "control-unit end", "busy",
    "channel end", "device end",      "unit check",       "unit exception",
};

static const char *const subchannel_status[8] = {
    "PCI",
    "incorrect length",
    "program check",
    "protection check",
    "channel data check",
    "channel control check",
    "interface control check",
    "chaining check",
};

static void list_word(GString *list, const char *separator, const char *word)
{
    g_string_append_printf(list, "%s%s", list->len ? separator : "", word);
}

static void list_bits(GString *list, const char *separator, uint8_t bits,
                      const char *const names[8])
{
    for (unsigned i = 0; i < 8; i++)
        if (bits & css_bit(i))
            list_word(list, separator, names[i]);
}

static void emit(const Subchannel *sch, const char *text)
{
    const CssImage *image = sch->lane->image;
    char path[3] = "--";

    if (sch->op.path)
        g_snprintf(path, sizeof(path), "%02x", sch->op.path->chpid);
    operator_tell(&image->css->trace, "%s %04x path %s %s", image->setup.name,
                  from_be16(sch->pmcw.devno), path, text);
}

static GString *describe_ccw(const CcwStream *stream, const char *name)
{
    g_autoptr(GString) flags = g_string_new(NULL);
    GString *line = g_string_new(NULL);

    list_bits(flags, ",", stream->ccw.flags, ccw_flags);
    g_string_printf(line, "ccw %08x: %02x %08x %s %04x %s", stream->ccw_address,
                    stream->ccw.command, stream->ccw.address, flags->len ? flags->str : "-",
                    stream->ccw.count, name);
    return line;
}

void trace_passed_ccw(CcwStream *stream)
{
    bool tic = (stream->ccw.command & 0x0f) == CCW_TIC;
    g_autoptr(GString) line = describe_ccw(stream, tic ? "TIC" : "(chains data)");

    emit(CONTAINER_OF(stream, Subchannel, op.stream), line->str);
}

void trace_command(const Subchannel *sch, uint8_t command, DeviceStatus status)
{
    const char *name = sch->link->ops->command_name(command);
    g_autoptr(GString) line = describe_ccw(&sch->op.stream, name ? name : "(unknown command)");

    g_string_append_printf(line, " -> dev=%02x count=%04x", status & 0xff, sch->op.stream.residual);
    emit(sch, line->str);
}

static void list_conditions(GString *list, const Status *status)
{
    if (status->control & SCSW_HALT)
        list_word(list, ", ", "halted");
    if (status->control & SCSW_CLEAR)
        list_word(list, ", ", "cleared");
    if (status->control & SCSW_SUSPENDED)
        list_word(list, ", ", "suspended");
    if (status->flags & SCSW_ZERO_CC)
        list_word(list, ", ", "initial status");
    if ((status->flags & SCSW_DEFERRED_CC) == SCSW_DEFERRED_CC3)
        list_word(list, ", ", "deferred cc 3");
    if (status->flags & SCSW_PATH_NOT_OPERATIONAL)
        list_word(list, ", ", "path not operational");
    list_bits(list, ", ", status->device_status, device_status);
    list_bits(list, ", ", status->subchannel_status, subchannel_status);
}

void trace_status(const Subchannel *sch)
{
    const Status *status = &sch->status;
    g_autoptr(GString) conditions = g_string_new(NULL);
    g_autoptr(GString) line = g_string_new(NULL);

    list_conditions(conditions, status);
    g_string_printf(line, "status ccw=%08x dev=%02x sch=%02x count=%04x %s", status->ccw,
                    status->device_status, status->subchannel_status, status->count,
                    conditions->str);
    if (status->device_status & DEV_UNIT_CHECK) {
        g_string_append(line, "; sense ");
        sch->link->ops->describe_sense(sch->link, line);
    }
    emit(sch, line->str);
}
