/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor volume import and export */
#include <string.h>
#include <unistd.h>

#include "iosub/dasd/recovery.h"
#include "iosub/dasd/redo_format.h"
#include "vmm/cli/pool.h"
#include "vmm/cli/progress.h"
#include "vmm/machine/storage.h"

#define SECTOR_SIZE 512
G_STATIC_ASSERT(TRACK_SLOT_SIZE % SECTOR_SIZE == 0);

typedef struct {
    CkdImage *from;
    CkdImage *to; /* NULL: only look for damage */
    bool salvages;
    uint32_t lost; /* tracks */
} Copy;

/* A track that was never written ends in whatever the buffer held. */
static bool read_whole(CkdImage *image, uint32_t number, Track *track, GError **error)
{
    memset(track->bytes, 0, sizeof(track->bytes));
    track->number = number;
    return image_read(image, track, error);
}

static bool read_source(Copy *copy, uint32_t number, Track *track, GError **error)
{
    g_autoptr(GError) failure = NULL;
    const char *fault =
        read_whole(copy->from, number, track, &failure) ? track_examine(track) : failure->message;

    if (!fault)
        return true;
    if (!copy->salvages)
        return error_set(error, "%s: cylinder %u head %u is damaged: %s", copy->from->name,
                         number / ECKD_HEADS, number % ECKD_HEADS, fault);
    memset(track->bytes, 0xff, sizeof(track->bytes));
    copy->lost++;
    return true;
}

/* What is there already is not written, so that files stay sparse. */
static bool write_difference(CkdImage *to, const Track *track, Track *old, GError **error)
{
    size_t length = TRACK_SLOT_SIZE;
    size_t step = SECTOR_SIZE;

    if (read_whole(to, track->number, old, NULL))
        while (length && !memcmp(old->bytes + length - step, track->bytes + length - step, step))
            length -= step;
    return !length || (image_takes_writes(to, error) &&
                       image_write(to, track->number, 0, track->bytes, length, error));
}

static bool copy_tracks(Copy *copy, const char *what, GError **error)
{
    g_autofree Track *buffers = g_new(Track, 2);
    uint32_t tracks = copy->from->cylinders * ECKD_HEADS;
    ProgressBar bar = progress_begin(what);
    bool going = true;

    for (uint32_t number = 0; going && number < tracks; number++)
        going = (progress_update(number, tracks, &bar) || error_set(error, "interrupted")) &&
                read_source(copy, number, &buffers[0], error) &&
                (!copy->to || write_difference(copy->to, &buffers[0], &buffers[1], error));
    progress_erase(&bar);
    return going && (!copy->to || image_sync(copy->to, error));
}

static int refuse_size(const CkdImage *source, const char *name, uint32_t cylinders)
{
    return cli_refuse("%s does not fit: it has %u cylinders, and volume %s has %u", source->name,
                      source->cylinders, name, cylinders);
}

static int import_from(CkdImage *source, PoolVolume *pooled, const char *name)
{
    VolumeConfig *volume = pooled->volume;
    g_autoptr(GError) error = NULL;
    Copy copy = { .from = source };

    if (!storage_is_lasting(volume))
        return cli_refuse("volume %s is in memory, so it would not keep the data; give it a file "
                          "or a RAID group",
                          name);
    if (volume->cylinders && volume->cylinders < source->cylinders)
        return refuse_size(source, name, volume->cylinders);
    if (!copy_tracks(&copy, "checking", &error))
        return cli_refuse("%s; nothing was imported", error->message);
    if (!pool_volume_open(pooled, true))
        return EXIT_REFUSED;
    copy.to = pooled->image;
    if (copy.to->cylinders < source->cylinders)
        return refuse_size(source, name, copy.to->cylinders);
    if (!copy_tracks(&copy, "importing", &error)) {
        cli_say("%s; %s has only a part of %s, so import it again", error->message, name,
                source->name);
        return EXIT_FAILED;
    }
    printf("%s: %u cylinders imported from %s%s\n", name, source->cylinders, source->name,
           copy.to->cylinders > source->cylinders ? "; those after them are as they were" : "");
    return EXIT_OK;
}

int cli_volume_import(char **arguments)
{
    static const Usage usage = {
        "volume import",
        "POOL/NAME FILE",
        "Copies a Hercules CKD image over a volume of a machine that does not run.",
        "--machine raid.xml cu0/SAFE01 vol.ckd",
        2,
        2
    };
    g_autofree char *machine = NULL;
    g_auto(GStrv) operands =
        cli_parse(&usage, (GOptionEntry[]){ POOL_OPTION(&machine), { 0 } }, NULL, arguments);
    g_auto(PoolVolume) pooled = { 0 };
    g_autoptr(GError) error = NULL;
    g_autoptr(CkdImage) source = NULL;

    if (!operands || !pool_volume_find(&pooled, machine, operands[0]))
        return EXIT_REFUSED;
    source = recovery_open(operands[1], STORE_READ, &error);
    if (!source || !image_hold(source, &error))
        return cli_refuse("%s", error->message);
    return import_from(source, &pooled, operands[0]);
}

/* The file gets its name only when it is complete. */
static bool export_to(const char *path, Copy *copy, GError **error)
{
    g_autofree char *draft = g_strdup_printf("%s.%d.part", path, getpid());
    g_autoptr(CkdImage) target = NULL;
    ProgressBar bar = progress_begin("creating");
    bool done = image_create(draft, copy->from->cylinders, &(VolumeFormat){ 0 }, progress_update,
                             &bar, error);

    progress_erase(&bar);
    if (!done)
        return false;
    copy->to = target = image_open(draft, STORE_WRITE, error);
    done = target && copy_tracks(copy, "exporting", error) && marker_remove(path, error) &&
           (rename(draft, path) == 0 || error_set_errno(error, "cannot create %s", path));
    if (!done)
        unlink(draft);
    return done && store_sync_directory(path, error);
}

int cli_volume_export(char **arguments)
{
    static const Usage usage = {
        "volume export",
        "POOL/NAME FILE",
        "Copies a volume of a machine that does not run into a new Hercules CKD image.",
        "--machine raid.xml cu0/SAFE01 copy.ckd",
        2,
        2
    };
    g_autofree char *machine = NULL;
    gboolean salvage = FALSE;
    const GOptionEntry options[] = {
        POOL_OPTION(&machine),
        { "salvage", 0, 0, G_OPTION_ARG_NONE, &salvage,
          "Go on past tracks that are lost, and leave them damaged in the image", NULL },
        { 0 },
    };
    g_auto(GStrv) operands = cli_parse(&usage, options, NULL, arguments);
    g_auto(PoolVolume) pooled = { 0 };
    g_autoptr(GError) error = NULL;
    Copy copy = { .salvages = salvage };

    if (!operands || !pool_volume_find(&pooled, machine, operands[0]))
        return EXIT_REFUSED;
    if (store_file_exists(operands[1]))
        return cli_refuse("%s exists already; remove it first, or choose another name",
                          operands[1]);
    if (!pool_volume_open(&pooled, false))
        return EXIT_REFUSED;
    copy.from = pooled.image;
    if (!export_to(operands[1], &copy, &error)) {
        cli_say("%s; %s was not created", error->message, operands[1]);
        return EXIT_FAILED;
    }
    printf("%s: %u cylinders exported from %s\n", operands[1], copy.from->cylinders, operands[0]);
    if (copy.lost)
        cli_say("%u tracks are lost; 'chanvisor volume check' names them", copy.lost);
    return copy.lost ? EXIT_FAILED : EXIT_OK;
}
