/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Power cuts under the cache, the redo log and a RAID group: during writes, destaging, copies and
 * recovery, and with a drive or a cache side gone when the power returns.
 *
 * An argument gives the number of cuts.
 */
#include <stdio.h>
#include <string.h>

#include "iosub/dasd/array.h"
#include "iosub/dasd/volume.h"
#include "tests/raid/disks.h"
#include "tests/unit.h"

#define VOLUMES     2
#define TRACKS      ECKD_HEADS
#define RECORDS     4
#define CUTS_A_SEED 40
#define ALL_RECORDS RECORDS

#define FULL_SAMPLE 240 /* enough to reach every phase */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SAMPLE CUTS_A_SEED
#else
#define SAMPLE FULL_SAMPLE
#endif

typedef enum {
    IN_RECOVERY,
    IN_WRITE,
    IN_DESTAGE,
    IN_COPY,
    IN_OTHER,
    PHASES,
} Phase;

/* A write. Its number fills the records that it writes. */
typedef struct {
    unsigned track; /* counted through the volumes */
    unsigned record;
    unsigned size;
} Stamp;

typedef struct {
    const char *files[9];
    RaidSetup setup;
    RedoPlace place;
    GArray *stamps;
    uint32_t floor[VOLUMES * TRACKS][RECORDS]; /* no older stamp may come back */
    bool drive_to_spare;
    bool side_to_spare;
    Phase phase;
    char *fault;

    Array *array;
    Stager *stager;
    TrackCache *cache;
    Volume volumes[VOLUMES];
} World;

static const char *const names[VOLUMES] = { "A", "B" };
static unsigned cuts_wanted = SAMPLE;
static unsigned cuts_in[PHASES];

static unsigned pick(unsigned limit)
{
    return (unsigned)g_rand_int_range(disks.chance, 0, (int)limit);
}

/* Whatever goes wrong while the power is on is the product's fault. */
static bool expect(World *world, bool fact, const char *what)
{
    if (!fact && disks.powered && !world->fault)
        world->fault = g_strdup(what);
    return fact;
}

static bool expect_none(World *world, const GError *error)
{
    return expect(world, !error, error ? error->message : NULL);
}

static bool open_array(World *world)
{
    const ArrayVolume wanted[] = { { names[0], 1, { "A", 0 } }, { names[1], 1, { "B", 0 } } };
    g_autoptr(GError) error = NULL;

    world->array = array_open(&world->setup, 2 + pick(12), &error);
    if (world->array)
        array_provide(world->array, wanted, VOLUMES, &error);
    return expect_none(world, error);
}

static bool open_volumes(World *world)
{
    g_autoptr(GError) error = NULL;

    world->cache = cache_new(1 + pick(14));
    world->stager = stager_new(NULL, &world->place, array_whole(world->array));
    for (unsigned i = 0; i < VOLUMES; i++) {
        world->volumes[i] =
            (Volume){ .image = array_open_volume(world->array, names[i], true, NULL),
                      .cache = world->cache,
                      .last_ahead = TRACKS - 1,
                      .stager = world->stager };
        volume_init(&world->volumes[i], true, NULL);
    }
    stager_start(world->stager, &error);
    return expect_none(world, error);
}

static void close_all(World *world)
{
    if (world->stager) {
        expect(world, stager_close(g_steal_pointer(&world->stager), NULL), "an unclean close");
        for (unsigned i = 0; i < VOLUMES; i++)
            volume_clear(&world->volumes[i]);
        cache_free(world->cache);
    }
    g_clear_pointer(&world->array, array_close);
}

/* With `settles`, what is found must never be lost again. */
static void check_track(World *world, unsigned number, const Track *track, bool settles)
{
    for (unsigned record = 0; record < RECORDS; record++) {
        const uint8_t *count = track->bytes + track->by_number[record + 1];
        uint32_t found = track->by_number[record + 1] ? load_be32(count + 8) : 0;
        const Stamp *stamp =
            &g_array_index(world->stamps, Stamp, MIN(found, world->stamps->len - 1));

        expect(world, found >= world->floor[number][record], "an acknowledged write is lost");
        if (found)
            expect(world,
                   found < world->stamps->len && stamp->track == number &&
                       (stamp->record == record || stamp->record == ALL_RECORDS) &&
                       stamp->size == record_data_length(count) &&
                       memcmp(count + 8, count + 12, stamp->size - 4) == 0,
                   "a record is torn, or misplaced");
        if (settles)
            world->floor[number][record] = found;
    }
}

static void check_volumes(World *world, bool settles)
{
    g_autofree Track *track = g_new(Track, 1);

    for (unsigned number = 0; number < VOLUMES * TRACKS; number++) {
        g_autoptr(CkdImage) image =
            array_open_volume(world->array, names[number / TRACKS], false, NULL);
        g_autoptr(GError) error = NULL;

        track->number = number % TRACKS;
        image_read(image, track, &error);
        if (expect_none(world, error) && expect(world, !track_examine(track), "a damaged track") &&
            track->number) /* which has the label's records */
            check_track(world, number, track, settles);
    }
}

/* Recovers, checks and scrubs, and then puts the disks back as the cut left them. */
static void rehearse(World *world)
{
    unsigned ignored = disks.ignored;
    RaidCounts counts;

    disks.ignored = ~0U;
    world->setup.may_create = false;
    if (open_array(world)) {
        check_volumes(world, false);
        raid_start_scrub(array_group(world->array), NULL);
        while (raid_step(array_group(world->array)))
            continue;
        counts = raid_observe(array_group(world->array)).counts;
        expect(world, counts.scrubs && !counts.repaired && !counts.unrecoverable, "wrong parity");
    }
    close_all(world);
    disks_lose_unsynced(false);
    disks.ignored = ignored;
    world->setup.may_create = true;
}

static void fill(uint8_t *count, uint32_t stamp)
{
    store_be32(count + 8, stamp);
    for (size_t done = 4, size = record_data_length(count); done < size; done *= 2)
        memcpy(count + 8 + done, count + 8, MIN(done, size - done));
}

static void change_track(World *world, Volume *volume, unsigned number)
{
    Track *track = volume->current->track;
    bool formats = !track->by_number[1] || !pick(6);
    Stamp stamp = { number, formats ? ALL_RECORDS : pick(RECORDS), 4 * (2 + pick(3000)) };
    uint32_t at = formats ? TRACK_FIRST_RECORD + 16 : track->by_number[stamp.record + 1];

    if (formats) {
        track_rewrite(track, at, NULL);
        for (unsigned record = 1; record <= RECORDS; record++) {
            track_append(track, NULL, NULL, (uint16_t)stamp.size);
            fill(track->bytes + track->by_number[record], world->stamps->len);
        }
        volume_mark_formatted(volume, at, track->end + TRACK_END_SIZE);
    } else {
        stamp.size = record_data_length(track->bytes + at);
        fill(track->bytes + at, world->stamps->len);
        volume_mark_updated(volume, at + 8, at + 8 + stamp.size);
    }
    g_array_append_val(world->stamps, stamp);
}

/* As a channel program does: a few tracks, and then status. */
static void write_some(World *world)
{
    static const uint8_t modes[] = { 0, 0, 0, 0, 0x02, 0x02, 0x01, 0x0c };
    uint8_t attributes = modes[pick(sizeof(modes))];
    unsigned index = pick(VOLUMES);
    Volume *volume = &world->volumes[index];
    uint32_t first = world->stamps->len;
    uint32_t track = 1 + pick(TRACKS - 1);

    for (uint32_t end = track + 1 + pick(4); track < MIN(end, TRACKS); track++) {
        if (!expect(world, volume_select(volume, track, attributes) == VOLUME_READY, "no track"))
            return;
        change_track(world, volume, index * TRACKS + track);
    }
    if (!expect(world, volume_commit(volume) == VOLUME_READY, "a write failed"))
        return;
    volume_release(volume);
    for (uint32_t i = first; i < world->stamps->len && attributes != 0x02; i++) {
        const Stamp *stamp = &g_array_index(world->stamps, Stamp, i);

        for (unsigned record = 0; record < RECORDS; record++)
            if (stamp->record == record || stamp->record == ALL_RECORDS)
                world->floor[stamp->track][record] = i;
    }
}

static void operate(World *world)
{
    RaidGroup *group = array_group(world->array);
    unsigned drive = pick(world->setup.drives + 1);
    RaidDriveState state = raid_observe(group).drives[drive].state;
    unsigned choice = pick(8);

    if (state > DRIVE_BLANK) {
        raid_drive_event(group, drive, RAID_DRIVE_OVERWRITE, NULL);
    } else if (choice < 2 && world->drive_to_spare) {
        world->drive_to_spare = false;
        if (choice)
            raid_drive_event(group, drive, RAID_DRIVE_FAIL, NULL);
        else
            disk_named(world->files[drive])->broken = true;
    } else if (choice == 2) {
        raid_drive_event(group, drive, RAID_DRIVE_DEGRADE, NULL);
    } else if (choice == 3) {
        raid_start_scrub(group, NULL);
    } else if (choice == 4 && world->side_to_spare) {
        world->side_to_spare = false;
        stager_fail_side(world->stager, pick(2));
    } else if (choice == 5) {
        stager_repair_side(world->stager, pick(2), NULL);
    }
}

/* A broken drive answers again once the group has given it up. */
static void take_stock(World *world)
{
    RaidObservation seen = raid_observe(array_group(world->array));

    world->drive_to_spare = seen.state == RAID_NORMAL;
    world->side_to_spare = world->place.folders[0] && !stager_lost_sides(world->stager);
    for (unsigned i = 0; world->files[i]; i++) {
        Disk *disk = disk_named(world->files[i]);

        if (disk && (disk->broken &= seen.drives[i].state <= DRIVE_BLANK))
            world->drive_to_spare = false;
    }
}

static void act(World *world)
{
    unsigned choice = pick(16);

    world->phase = choice < 8    ? IN_WRITE
                   : choice < 10 ? IN_DESTAGE
                   : choice < 14 ? IN_COPY
                                 : IN_OTHER;
    if (world->phase == IN_WRITE)
        write_some(world);
    else if (choice == 8)
        destage_due(array_slots(world->array));
    else if (choice == 9)
        expect(world, destage_all(array_slots(world->array), NULL), "a destage failed");
    else if (world->phase == IN_COPY)
        raid_step(array_group(world->array));
    else
        operate(world);
}

/* From power on until it fails. Now and then that is during an orderly end. */
static void live(World *world)
{
    unsigned acts = 1 + pick(400);

    world->phase = IN_RECOVERY;
    disks.calls_left = 1 + pick(pick(6) ? 1500 : 150);
    if (open_array(world)) {
        check_volumes(world, true);
        for (bool open = open_volumes(world); open && disks.powered && !world->fault && acts--;) {
            take_stock(world);
            act(world);
        }
    }
    world->phase = disks.powered ? IN_OTHER : world->phase;
    close_all(world);
    disks.calls_left = 0;
    disks.powered = true;
}

static gboolean lose_side(void *name, void *disk, void *suffix)
{
    if (g_str_has_suffix(name, suffix))
        ((Disk *)disk)->named = ((Disk *)disk)->durably_named = false;
    return FALSE;
}

/* A drive that was away may be back, as stale as it is; another may be gone. */
static void meddle(World *world)
{
    Disk *victim = disk_named(world->files[pick(world->setup.drives + 1)]);

    for (unsigned i = 0; world->files[i]; i++) {
        Disk *disk = g_tree_lookup(disks.files, world->files[i]);

        if (disk) {
            disk->broken = false;
            disk->unplugged &= pick(2) != 0;
        }
    }
    if (victim && world->drive_to_spare && !pick(3)) {
        victim->unplugged = true;
        world->drive_to_spare = false;
    }
    if (world->side_to_spare && !pick(3)) {
        g_tree_foreach(disks.files, lose_side, pick(2) ? ".a.redo" : ".b.redo");
        world->side_to_spare = false;
    }
}

static void create_world(World *world, uint32_t seed)
{
    static const unsigned shapes[][2] = { { 5, 4 }, { 1, 2 }, { 5, 7 }, { 1, 4 }, { 5, 3 } };
    static const char *const files[] = { "0", "1", "2", "3", "4", "5", "6", "7" };
    const unsigned *shape = shapes[seed % G_N_ELEMENTS(shapes)];

    disks_reset(seed);
    disks.log_limit = 400000;
    *world = (World){ .setup = { "g", shape[0], (shape[1] == 2 ? 2400U : 1536U) << 10, shape[1],
                                 world->files, .error_limit = 5, .may_create = true },
                      .stamps = g_array_new(FALSE, TRUE, sizeof(Stamp)) };
    memcpy(world->files, files, (shape[1] + 1) * sizeof(*files));
    if (seed % 2)
        world->place.folders[0] = world->place.folders[1] = "/logs";
    g_array_set_size(world->stamps, 1);
    assert_true(open_array(world));
    close_all(world);
}

/* Returns what went wrong, or NULL. One end in eight is a kill, which leaves the files alone. */
static char *run_seed(uint32_t seed, unsigned ignored)
{
    World world;

    create_world(&world, seed);
    disks.ignored = ignored;
    for (unsigned cuts = 0; cuts < CUTS_A_SEED && !world.fault;) {
        live(&world);
        if (!pick(8))
            continue;
        cuts++;
        cuts_in[world.phase]++;
        meddle(&world);
        disks_lose_unsynced(true);
        rehearse(&world);
    }
    g_array_unref(world.stamps);
    return world.fault;
}

static void test_nothing_acknowledged_is_lost_or_torn(void **state G_GNUC_UNUSED)
{
    for (uint32_t seed = 0; seed * CUTS_A_SEED < cuts_wanted; seed++) {
        g_autofree char *fault = run_seed(seed, 0);

        if (fault)
            fail_msg("seed %u: %s", seed, fault);
    }
    printf("cuts in recovery %u, writes %u, destaging %u, copies and scrubs %u, others %u\n",
           cuts_in[IN_RECOVERY], cuts_in[IN_WRITE], cuts_in[IN_DESTAGE], cuts_in[IN_COPY],
           cuts_in[IN_OTHER]);
    for (unsigned phase = 0; phase < PHASES && cuts_wanted >= FULL_SAMPLE; phase++)
        assert_true(cuts_in[phase] > 0);
}

static void test_each_kind_of_sync_is_missed_when_removed(void **state G_GNUC_UNUSED)
{
    for (unsigned kind = SYNC_OF_LOG; kind <= SYNC_OF_FOLDER; kind *= 2) {
        g_autofree char *fault = NULL;

        for (uint32_t seed = 0; seed < 20 && !fault; seed++)
            fault = run_seed(seed, kind);
        assert_non_null(fault);
        printf("without sync %u: %.100s\n", kind, fault);
    }
}

int main(int count, char **arguments)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_nothing_acknowledged_is_lost_or_torn),
        cmocka_unit_test(test_each_kind_of_sync_is_missed_when_removed),
    };

    if (count > 1)
        cuts_wanted = (unsigned)g_ascii_strtoull(arguments[1], NULL, 10);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
