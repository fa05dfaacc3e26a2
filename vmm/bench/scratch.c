/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/scratch.h"

#include <unistd.h>

#include "guests/lib/stamp.h"
#include "iosub/dasd/image.h"

char *scratch_path(const Sample *sample, const char *name)
{
    return g_build_filename(sample->folder, name, NULL);
}

/* Without the sync that replacing a file would cost. */
bool scratch_write(const Sample *sample, const char *name, const void *bytes, gssize size,
                   GError **error)
{
    g_autofree char *path = scratch_path(sample, name);

    unlink(path);
    return g_file_set_contents_full(path, bytes, size, G_FILE_SET_CONTENTS_NONE, 0666, error);
}

void scratch_stamp_track(Track *track, uint32_t number)
{
    uint64_t block[BENCH_BLOCK_SIZE / sizeof(uint64_t)];

    track_format(track, number, &(VolumeFormat){ 0 });
    for (uint32_t i = 0; i < BENCH_BLOCKS_A_TRACK; i++) {
        cv_stamp_block(block, sizeof(block), (number - ECKD_HEADS) * BENCH_BLOCKS_A_TRACK + i);
        track_append(track, NULL, (const uint8_t *)block, sizeof(block));
    }
}

bool scratch_volume(const Sample *sample, const char *name, GError **error)
{
    g_autofree char *path = scratch_path(sample, name);
    g_autofree Track *track = g_new0(Track, 1);
    g_autoptr(CkdImage) image = NULL;

    if (g_file_test(path, G_FILE_TEST_EXISTS))
        return true;
    if (!image_create(path, 2, &(VolumeFormat){ .volser = "BENCH1" }, NULL, NULL, error) ||
        !(image = image_open(path, STORE_WRITE, error)))
        return false;
    for (uint32_t number = ECKD_HEADS; number < 2 * ECKD_HEADS; number++) {
        scratch_stamp_track(track, number);
        if (!image_write(image, number, 0, track->bytes, sizeof(track->bytes), error))
            return false;
    }
    return image_sync(image, error);
}

bool scratch_lun(const Sample *sample, const char *name, unsigned mib, GError **error)
{
    g_autofree char *path = scratch_path(sample, name);
    uint64_t block[BENCH_BLOCK_SIZE / sizeof(uint64_t)];
    g_autoptr(Store) file = NULL;

    if (g_file_test(path, G_FILE_TEST_EXISTS))
        return true;
    if (!(file = store_create_file(path, (uint64_t)mib << 20, error)))
        return false;
    for (uint64_t at = 0; at < file->size; at += sizeof(block)) {
        cv_stamp_block(block, sizeof(block), at / sizeof(block));
        if (!file->ops->write(file, at, block, sizeof(block), error))
            return false;
    }
    return file->ops->sync(file, error);
}

static void write_file(ScratchSystem *system, const char *name, const char *text)
{
    if (!system->error)
        scratch_write(system->sample, name, text, -1, &system->error);
}

ScratchSystem scratch_system(const Sample *sample, const char *body)
{
    ScratchSystem system = { sample, .guests = g_ptr_array_new_null_terminated(1, g_free, TRUE) };
    g_autofree char *text =
        g_strconcat("<machine xmlns='urn:chanvisor:machine:1'>", body, "</machine>", NULL);

    write_file(&system, "machine.xml", text);
    return system;
}

void scratch_system_clear(ScratchSystem *system)
{
    g_ptr_array_unref(system->guests);
    g_clear_error(&system->error);
}

void scratch_add_guest(ScratchSystem *system, unsigned mib, const char *command_line,
                       const char *devices)
{
    g_autofree char *name = g_strdup_printf("vm%u.xml", system->guests->len);
    g_autofree char *text = g_strdup_printf(
        "<domain type='kvm'><name>vm%u</name><memory unit='MiB'>%u</memory><metadata>"
        "<cv:guest xmlns:cv='urn:chanvisor:domain:1' program='%s'/></metadata>"
        "<os><type arch='x86_64' machine='chanvisor'>hvm</type><cmdline>%s</cmdline></os>"
        "<devices>%s</devices></domain>",
        system->guests->len, mib, system->program ? system->program : "exerciser", command_line,
        devices);

    g_ptr_array_add(system->guests, scratch_path(system->sample, name));
    write_file(system, name, text);
}

char *scratch_disk_letters(unsigned index)
{
    GString *letters = g_string_new(NULL);

    for (unsigned rest = index + 1; rest; rest = (rest - 1) / 26)
        g_string_prepend_c(letters, (char)('a' + (rest - 1) % 26));
    return g_string_free(letters, FALSE);
}

void scratch_append_disk(GString *devices, unsigned index, const char *volume, const char *more)
{
    g_autofree char *letters = scratch_disk_letters(index);

    g_string_append_printf(devices,
                           "<disk type='volume'><source pool='cu0' volume='%s'/>"
                           "<target dev='vd%s'/>%s</disk>",
                           volume, letters, more);
}
