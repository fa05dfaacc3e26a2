/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The plan as a bus diagram, in which no lines tangle however many guests there are. Paths run
 * down the middle. Each subchannel, and below them each control unit, is a row that taps its paths.
 */
#include <string.h>

#include "vmm/cli/report.h"
#include "vmm/config/words.h"

/* In pixels. */
enum {
    MARGIN = 20,
    PAD = 10,
    ROW = 26,
    BOX = 22,      /* the height of a box of one row */
    BASELINE = 4,  /* of text, below the middle of its row */
    CHARACTER = 8, /* no narrower than one of the font's */
    PATH_STEP = 32,
    PATH_LABELS = 82, /* the middle of their row */
    DEVICES_WIDTH = 440,
};

#define NAME_LIMIT        24 /* columns */
#define UNUSED_PATH_LIMIT 16 /* with more paths than this, only the used ones are drawn */

#define INK   "#1f2933"
#define GREY  "#66707a"
#define FAINT "#c5cbd1"
#define ALARM "#d0021b"

static const char *const palette[] = { "#0b6fb8", "#c76a00", "#0a8a62", "#8a4fbf",
                                       "#b8477f", "#7a7a00", "#008a9e", "#8c5a3c" };

typedef struct {
    const Report *report;
    const Plan *plan;
    GString *out;
    const char *path_colours[PLAN_CHPIDS]; /* NULL if it is not drawn */
    int path_x[PLAN_CHPIDS];
    int boxes_end; /* where the guests' and control units' boxes end */
    int devices_x;
    int width;
    int y; /* the top of what comes next */
} Picture;

/* A name, cut to the limit. */
typedef struct {
    char text[4 * NAME_LIMIT + 4];
    int width;
} Label;

static Label label_for(const char *name)
{
    g_autofree char *valid = g_utf8_make_valid(name, -1);
    Label label = { "", 0 };
    const char *end = valid;

    for (; *end && label.width < NAME_LIMIT * CHARACTER; end = g_utf8_next_char(end))
        label.width += g_unichar_iswide(g_utf8_get_char(end)) ? 2 * CHARACTER : CHARACTER;
    g_snprintf(label.text, sizeof(label.text), "%.*s%s", (int)(end - valid), valid,
               *end ? "…" : "");
    label.width += *end ? CHARACTER : 0;
    return label;
}

/* A volume given by file is named by its whole path, of which the end says most. */
static Label volume_label(const VolumeConfig *volume)
{
    const char *slash = strrchr(volume->name, '/');

    return label_for(slash && volume->file ? slash + 1 : volume->name);
}

static const char *group_colour(const Plan *plan, const VmGroup *group)
{
    return group ? palette[(report_group_number(plan, group) - 1) % G_N_ELEMENTS(palette)] : GREY;
}

/* All text goes through here, and so stays text. `style` names classes of the style sheet. */
G_GNUC_PRINTF(6, 7)
static void text(const Picture *picture, int x, int y, const char *style, const char *colour,
                 const char *format, ...)
{
    g_autofree char *plain = NULL;
    g_autofree char *printable = NULL;
    g_autofree char *escaped = NULL;
    va_list arguments;

    va_start(arguments, format);
    plain = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    printable = words_printable(plain, -1, "");
    escaped = g_markup_escape_text(printable, -1);
    g_string_append_printf(picture->out, "<text x='%d' y='%d' class='%s' fill='%s'>%s</text>\n", x,
                           y + BASELINE, style, colour, escaped);
}

static void box(const Picture *picture, int x, int y, int width, int height, const char *style,
                const char *colour)
{
    g_string_append_printf(
        picture->out, "<rect x='%d' y='%d' width='%d' height='%d' rx='5' class='%s' color='%s'/>\n",
        x, y, width, height, style, colour);
}

static void wire(const Picture *picture, int from, int to, int y, bool dashed, const char *colour)
{
    g_string_append_printf(picture->out, "<path d='M%d %dH%d' stroke='%s' stroke-width='1.5'%s/>\n",
                           from, y, to, colour, dashed ? " stroke-dasharray='5 4'" : "");
}

/* A disc for multipath mode, a square for single-path mode, and a ring for no group. */
static void tap(const Picture *picture, int x, int y, PgMode mode, const char *colour)
{
    if (mode == PG_SINGLE_PATH)
        g_string_append_printf(picture->out, "<path d='M%d %dh11v11h-11z' fill='%s'/>\n", x - 5,
                               y - 5, colour);
    else
        g_string_append_printf(
            picture->out,
            "<circle cx='%d' cy='%d' r='5' stroke='%s' stroke-width='1.5' fill='%s'/>\n", x, y,
            colour, mode == PG_MULTIPATH ? colour : "#fff");
}

static void colour_paths(Picture *picture)
{
    const Plan *plan = picture->plan;
    unsigned installed = 0;

    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        installed += machine_config_has_path(picture->report->config->machine, (uint8_t)chpid);
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS && installed <= UNUSED_PATH_LIMIT; chpid++)
        if (machine_config_has_path(picture->report->config->machine, (uint8_t)chpid))
            picture->path_colours[chpid] = FAINT;
    for (guint i = 0; i < plan->subchannels->len; i++) {
        const PlanSubchannel *sub = plan->subchannels->pdata[i];

        for (unsigned p = 0; p < sub->paths.count; p++)
            picture->path_colours[sub->paths.chpids[p]] = GREY;
    }
    for (guint i = 0; i < plan->guests->len; i++)
        for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
            if (((const PlanGuest *)plan->guests->pdata[i])->adapter_on[chpid])
                picture->path_colours[chpid] = INK;
    for (guint i = 0; i < plan->groups->len; i++)
        for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
            if (((const VmGroup *)plan->groups->pdata[i])->shared[chpid])
                picture->path_colours[chpid] = group_colour(plan, plan->groups->pdata[i]);
    for (guint i = 0; i < plan->conflicts->len; i++)
        picture->path_colours[((const Conflict *)plan->conflicts->pdata[i])->chpid] = ALARM;
}

static void place_columns(Picture *picture)
{
    const GPtrArray *units = picture->report->config->machine->units;
    int names = 8 * CHARACTER;
    int x;

    for (guint i = 0; i < picture->plan->guests->len; i++)
        names = MAX(names, label_for(picture->report->guests[i].planned->name).width);
    for (guint i = 0; i < units->len; i++)
        names = MAX(names, label_for(((const UnitConfig *)units->pdata[i])->name).width);
    x = picture->boxes_end = MARGIN + 4 * PAD + names + 8 * CHARACTER;
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        if (picture->path_colours[chpid])
            picture->path_x[chpid] = x += PATH_STEP;
    picture->devices_x = MAX(x, picture->boxes_end + 3 * PATH_STEP) + PATH_STEP;
    picture->width = picture->devices_x + DEVICES_WIDTH + MARGIN;
}

/* The box of a guest or a control unit, as high as its rows. */
static void draw_owner(const Picture *picture, int rows, const char *name, const char *note,
                       const char *colour)
{
    int middle = picture->y + rows * ROW / 2;

    box(picture, MARGIN + PAD, picture->y + (ROW - BOX) / 2, picture->boxes_end - MARGIN - PAD,
        (rows - 1) * ROW + BOX, "solid", colour);
    text(picture, MARGIN + 2 * PAD, middle, "bold", "#fff", "%s", label_for(name).text);
    text(picture, picture->boxes_end - PAD, middle, "small end", "#fff", "%s", note);
}

static void draw_subchannel(const Picture *picture, const DeviceReport *device, int y,
                            const char *colour)
{
    const PlanSubchannel *sub = device->planned;

    wire(picture, picture->boxes_end, picture->devices_x, y, sub->simulated, colour);
    for (unsigned p = 0; p < sub->paths.count; p++)
        tap(picture, picture->path_x[sub->paths.chpids[p]], y, device->mode, colour);
    text(picture, picture->devices_x + PAD, y, "", INK, "%s %s",
         report_devno(&device->disk->ccw).text, volume_label(device->disk->volume).text);
    text(picture, picture->width - MARGIN - PAD, y, "small end", sub->simulated ? INK : GREY,
         "%s, %s", sub->simulated ? "simulated" : "direct", pg_mode_name(device->mode));
}

static void draw_adapter(const Picture *picture, const AdapterReport *adapter, int y,
                         const char *colour)
{
    const CcwConfig *ccw = &adapter->config->ccw;
    g_autofree char *luns = report_luns(adapter);

    wire(picture, picture->boxes_end, picture->devices_x, y, adapter->simulated, colour);
    tap(picture, picture->path_x[ccw->paths.chpids[0]], y, PG_UNGROUPED, colour);
    text(picture, picture->devices_x + PAD, y, "", INK, "%s %s", report_devno(ccw).text,
         label_for(luns).text);
    text(picture, picture->width - MARGIN - PAD, y, "small end", GREY, "FCP, WWPN %s",
         report_wwpn(ccw->wwpn).text);
}

static int guest_rows(const GuestReport *guest)
{
    return (int)MAX(guest->device_count + guest->adapter_count, 1);
}

static void draw_guest(Picture *picture, const GuestReport *guest, const char *colour)
{
    draw_owner(picture, guest_rows(guest), guest->planned->name,
               guest->planned->os_type == 1 ? "type 1" : "type 2", colour);
    for (guint i = 0; i < guest->device_count; i++)
        draw_subchannel(picture, &guest->devices[i], picture->y + (int)i * ROW + ROW / 2, colour);
    for (guint i = 0; i < guest->adapter_count; i++)
        draw_adapter(picture, &guest->adapters[i],
                     picture->y + (int)(guest->device_count + i) * ROW + ROW / 2, colour);
    picture->y += guest_rows(guest) * ROW;
}

/* With NULL, the guests that are in no VM-group. */
static void draw_group(Picture *picture, const VmGroup *group)
{
    const Report *report = picture->report;
    const char *colour = group_colour(picture->plan, group);
    int middle = picture->y + ROW / 2 + 2;
    int rows = 0;

    for (guint i = 0; i < report->guest_count; i++)
        rows += report->guests[i].planned->group == group ? guest_rows(&report->guests[i]) : 0;
    if (!rows)
        return;
    box(picture, MARGIN, picture->y, picture->width - 2 * MARGIN, (rows + 1) * ROW + PAD / 2,
        "band", colour);
    if (group)
        text(picture, MARGIN + PAD, middle, "bold", colour, "VM-group %u",
             report_group_number(picture->plan, group));
    else
        text(picture, MARGIN + PAD, middle, "bold", colour, "In no VM-group");
    if (group && group->identified)
        text(picture, picture->devices_x + PAD, middle, "small", colour, "identifier %s",
             pg_id_text(&group->id).text);
    picture->y += ROW;
    for (guint i = 0; i < report->guest_count; i++)
        if (report->guests[i].planned->group == group)
            draw_guest(picture, &report->guests[i], colour);
    picture->y += PAD + PAD / 2;
}

/* Its VM-group's, unless its users are of several. */
static const char *volume_colour(const Picture *picture, const VolumeConfig *volume)
{
    const char *colour = NULL;

    for (guint i = 0; i < picture->plan->subchannels->len; i++) {
        const PlanSubchannel *sub = picture->plan->subchannels->pdata[i];
        const char *own =
            sub->device == volume->number ? group_colour(picture->plan, sub->guest->group) : NULL;

        if (own && colour && strcmp(own, colour) != 0)
            return INK;
        colour = own ? own : colour;
    }
    return colour ? colour : FAINT;
}

/* Returns the rows that they took. */
static int draw_volumes(const Picture *picture, const UnitConfig *unit)
{
    const GPtrArray *volumes = picture->report->config->machine->volumes;
    int x = picture->devices_x;
    int row = 0;

    for (guint i = 0; i < volumes->len; i++) {
        const VolumeConfig *volume = volumes->pdata[i];
        Label label = volume_label(volume);
        int width = label.width + 2 * PAD;
        const char *colour;

        if (volume->unit != unit)
            continue;
        if (x + width > picture->width - MARGIN) {
            x = picture->devices_x;
            row++;
        }
        colour = volume_colour(picture, volume);
        box(picture, x, picture->y + row * ROW + (ROW - BOX) / 2, width, BOX, "outline", colour);
        text(picture, x + width / 2, picture->y + row * ROW + ROW / 2, "middle", colour, "%s",
             label.text);
        x += width + PAD / 2;
    }
    return row + 1;
}

static void draw_unit(Picture *picture, const UnitConfig *unit)
{
    const PlanUnit *planned = picture->plan->units->pdata[unit->number];
    bool plain = plan_unit_extension(picture->plan, planned) == PG_PLAIN;
    int y = picture->y + ROW / 2;

    draw_owner(picture, 1, unit->name, plain ? "plain" : "extended", INK);
    wire(picture, picture->boxes_end, picture->devices_x, y, false, INK);
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        if (planned->reached_by[chpid] && picture->path_colours[chpid])
            g_string_append_printf(picture->out, "<path d='M%d %dl6 6-6 6-6-6z' fill='" INK "'/>\n",
                                   picture->path_x[chpid], y - 6);
    picture->y += draw_volumes(picture, unit) * ROW + PAD / 2;
}

static void draw_units(Picture *picture)
{
    const GPtrArray *units = picture->report->config->machine->units;

    text(picture, MARGIN + PAD, picture->y + ROW / 2, "small", GREY, "CONTROL UNITS");
    text(picture, picture->devices_x + PAD, picture->y + ROW / 2, "small", GREY, "DEVICES");
    picture->y += ROW;
    for (guint i = 0; i < units->len; i++)
        draw_unit(picture, units->pdata[i]);
}

static void draw_paths(const Picture *picture)
{
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++) {
        const char *colour = picture->path_colours[chpid];

        if (!colour)
            continue;
        text(picture, picture->path_x[chpid], PATH_LABELS, "bold middle", colour, "%02x", chpid);
        g_string_append_printf(picture->out,
                               "<path d='M%d %dV%d' stroke='%s' stroke-width='3' opacity='.45'/>\n",
                               picture->path_x[chpid], PATH_LABELS + PAD, picture->y - PAD, colour);
    }
}

static void draw_headings(const Picture *picture)
{
    const Method *method = picture->plan->method;

    text(picture, MARGIN, MARGIN + PAD / 2, "title", INK, "Method %s: %s", method->name,
         method->summary);
    if (picture->plan->conflicts->len)
        text(picture, MARGIN, MARGIN + ROW, "bold", ALARM,
             "Infeasible: the guests cannot share the red paths");
    text(picture, MARGIN + PAD, PATH_LABELS, "small", GREY, "GUESTS");
    text(picture, picture->boxes_end + PATH_STEP - CHARACTER, PATH_LABELS - 2 * PAD + 2, "small",
         GREY, "PATHS");
    text(picture, picture->devices_x + PAD, PATH_LABELS, "small", GREY, "SUBCHANNELS");
}

static void draw_legend(Picture *picture)
{
    static const PgMode modes[] = { PG_MULTIPATH, PG_SINGLE_PATH, PG_UNGROUPED };
    int y = picture->y + ROW / 2 + PAD / 2;
    int x = MARGIN + PAD;

    for (size_t i = 0; i < G_N_ELEMENTS(modes); i++, x += 14 * CHARACTER) {
        tap(picture, x + PAD / 2, y, modes[i], GREY);
        text(picture, x + 2 * PAD, y, "small", GREY, "%s", pg_mode_name(modes[i]));
    }
    for (int simulated = 0; simulated <= 1; simulated++, x += 14 * CHARACTER) {
        wire(picture, x, x + 3 * PAD, y, simulated, GREY);
        text(picture, x + 4 * PAD, y, "small", GREY, "%s", simulated ? "simulated" : "direct");
    }
    picture->y += ROW + MARGIN;
}

static const char style_sheet[] =
    "<style>text{font:13px 'DejaVu Sans Mono',Menlo,Consolas,monospace}.small{font-size:11px}"
    ".title{font-size:15px}.bold,.title{font-weight:bold}.end{text-anchor:end}"
    ".middle{text-anchor:middle}.solid{fill:currentColor}.band{fill:currentColor;opacity:.08}"
    ".outline{fill:#fff;stroke:currentColor;stroke-width:1.5}</style>";

char *report_draw_svg(const Report *report)
{
    g_autoptr(GString) rows = g_string_new(NULL);
    g_autoptr(GString) beneath = g_string_new(NULL);
    Picture picture = {
        .report = report, .plan = report->plan, .out = rows, .y = PATH_LABELS + 2 * PAD
    };

    colour_paths(&picture);
    place_columns(&picture);
    for (guint i = 0; i < report->plan->groups->len; i++)
        draw_group(&picture, report->plan->groups->pdata[i]);
    draw_group(&picture, NULL);
    draw_units(&picture);

    picture.out = beneath; /* only now is it known how long the paths are */
    draw_headings(&picture);
    draw_paths(&picture);
    draw_legend(&picture);
    return g_strdup_printf(
        "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d'>\n%s\n"
        "<rect width='100%%' height='100%%' fill='#fff'/>\n%s%s</svg>\n",
        picture.width, picture.y, picture.width, picture.y, style_sheet, beneath->str, rows->str);
}
