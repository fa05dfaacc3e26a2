/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor volume */
#include <string.h>

#include "iosub/dasd/ebcdic.h"
#include "iosub/dasd/geometry.h"
#include "iosub/dasd/recovery.h"
#include "iosub/store/net/volume.h"
#include "vmm/cli/cli.h"
#include "vmm/cli/json.h"
#include "vmm/cli/pool.h"
#include "vmm/cli/progress.h"
#include "vmm/guest/ipl.h"

#define DEFAULT_VOLSER "VOL001"
#define LARGEST_RECORD 56664
#define DAMAGE_LISTED  100

static bool parse_count(const char *option, const char *text, uint32_t max, uint32_t *value,
                        GError **error)
{
    guint64 number = *value;

    if (text && !g_ascii_string_to_unsigned(text, 10, 1, max, &number, NULL))
        return error_set(error, "--%s needs a whole number from 1 to %u, not '%s'", option, max,
                         text);
    *value = (uint32_t)number;
    return true;
}

static bool parse_size(const char *model_name, const char *count, uint32_t *cylinders,
                       GError **error)
{
    const DiskModel *model = model_name ? geometry_model_named(model_name) : &disk_models[0];
    g_autoptr(GString) known = g_string_new(NULL);

    if (model) {
        *cylinders = model->cylinders;
        return parse_count("cylinders", count,
                           model_name ? model->cylinders : GEOMETRY_MAX_CYLINDERS, cylinders,
                           error);
    }
    for (size_t i = 0; i < disk_model_count; i++)
        g_string_append_printf(known, "%s%s", i ? ", " : "", disk_models[i].name);
    return error_set(error, "there is no model '%s'; use one of: %s", model_name, known->str);
}

static bool parse_format(const char *volser, const char *size, VolumeFormat *format, GError **error)
{
    g_autofree char *upper = g_ascii_strup(volser ? volser : DEFAULT_VOLSER, -1);
    uint32_t record_size = 0;

    if (!*upper || strlen(upper) > VOLSER_SIZE || strchr(upper, ' ') || !ebcdic_can_encode(upper))
        return error_set(error, "--volser needs 1 to 6 letters, digits, @, #, $ or -, not '%s'",
                         volser);
    if (!parse_count("format", size, LARGEST_RECORD, &record_size, error))
        return false;
    g_strlcpy(format->volser, upper, sizeof(format->volser));
    format->record_size = (uint16_t)record_size;
    return true;
}

static int create(char **arguments)
{
    static const Usage usage = { "volume create",
                                 "FILE",
                                 "Makes a 3390 volume as a Hercules CKD image.",
                                 "vol.ckd --cylinders 20 --format 4096",
                                 1,
                                 1 };
    g_autofree char *model = NULL;
    g_autofree char *count = NULL;
    g_autofree char *volser = NULL;
    g_autofree char *size = NULL;
    const GOptionEntry options[] = {
        { "model", 0, 0, G_OPTION_ARG_STRING, &model,
          "3390-1 (the default), -2, -3, -9, -27 or -54", "MODEL" },
        { "cylinders", 0, 0, G_OPTION_ARG_STRING, &count, "Instead of the model's full size", "N" },
        { "volser", 0, 0, G_OPTION_ARG_STRING, &volser, "The volume serial (" DEFAULT_VOLSER ")",
          "NAME" },
        { "format", 0, 0, G_OPTION_ARG_STRING, &size,
          "Fill the tracks from cylinder 1 with zeroed records; the exerciser needs 4096",
          "BYTES" },
        { 0 },
    };
    g_auto(GStrv) operands = cli_parse(&usage, options, NULL, arguments);
    ProgressBar bar = progress_begin("creating");
    g_autoptr(GError) error = NULL;
    g_autofree char *name = NULL;
    VolumeFormat format = { 0 };
    uint32_t cylinders = 0;

    if (!operands)
        return EXIT_REFUSED;
    if (parse_size(model, count, &cylinders, &error) && parse_format(volser, size, &format, &error))
        recovery_create(operands[0], cylinders, &format, progress_update, &bar, &error);
    progress_erase(&bar);
    if (error)
        return cli_refuse("%s", error->message);
    name = net_display_name(operands[0]);
    printf("%s: %s, %u cylinders, volser %s\n", name, geometry_model_for(cylinders)->name,
           cylinders, format.volser);
    return EXIT_OK;
}

/* Returns NULL, or why the track is unusable. The caller frees it. */
static char *read_track(CkdImage *image, uint32_t number, Track *track)
{
    g_autoptr(GError) error = NULL;

    track->number = number;
    return g_strdup(image_read(image, track, &error) ? track_examine(track) : error->message);
}

typedef struct {
    char *volser;
    bool boots;
    uint32_t record_size; /* of the first record on cylinder 1, or 0 */
    bool in_use;
} Facts;

static void gather_facts(CkdImage *image, Facts *facts)
{
    g_autofree Track *track = g_new(Track, 1);
    g_autofree char *label_fault = read_track(image, 0, track);
    g_autofree char *data_fault = NULL;

    if (!label_fault) {
        facts->volser = track_volser(track);
        facts->boots = ipl_is_installed(track);
    }
    if (image->cylinders > 1 && !(data_fault = read_track(image, ECKD_HEADS, track)) &&
        track->by_number[1])
        facts->record_size = record_data_length(track->bytes + track->by_number[1]);
}

static void print_facts(const CkdImage *image, const Facts *facts)
{
    g_autofree char *capacity = g_format_size_full(
        (guint64)image->cylinders * ECKD_HEADS * LARGEST_RECORD, G_FORMAT_SIZE_IEC_UNITS);

    printf("file       %s\n", image->name);
    if (image_file_count(image) > 1)
        printf("files      %u\n", image_file_count(image));
    printf("model      %s\n", geometry_model_for(image->cylinders)->name);
    printf("cylinders  %u (%s)\n", image->cylinders, capacity);
    printf("volser     %s\n", facts->volser ? facts->volser : "(no label)");
    if (facts->record_size)
        printf("records    %u bytes, going by cylinder 1\n", facts->record_size);
    else
        printf("records    none on cylinder 1\n");
    printf("boots      %s\n", facts->boots ? "yes" : "no");
    printf("in use     %s\n", facts->in_use ? "yes" : "no");
}

static void print_facts_json(const CkdImage *image, const Facts *facts)
{
    g_autoptr(JsonBuilder) json = json_begin();

    json_put_string(json, "file", image->name);
    json_put_count(json, "files", image_file_count(image));
    json_put_string(json, "model", geometry_model_for(image->cylinders)->name);
    json_put_count(json, "cylinders", image->cylinders);
    json_put_string(json, "volser", facts->volser);
    json_put_count(json, "record_size", facts->record_size);
    json_put_bool(json, "boots", facts->boots);
    json_put_bool(json, "in_use", facts->in_use);
    json_print(json);
}

/* A live writer keeps the image up to date, so it can be read as it is. */
static CkdImage *open_even_in_use(const char *path, Facts *facts, GError **error)
{
    CkdImage *image;

    if (net_is_url(path)) {
        image = image_open(path, STORE_PEEK, error);
        facts->in_use = image && net_volume_is_in_use(image->remote);
        return image;
    }
    image = recovery_open(path, STORE_READ, error);
    facts->in_use = g_error_matches(*error, IOSUB_ERROR, IOSUB_ERROR_IN_USE);
    if (!facts->in_use)
        return image;
    g_clear_error(error);
    return image_open(path, STORE_PEEK, error);
}

static int info(char **arguments)
{
    static const Usage usage = { "volume info", "FILE", "Describes a volume, also one in use.",
                                 "vol.ckd",     1,      1 };
    gboolean json = FALSE;
    const GOptionEntry options[] = { { "json", 0, 0, G_OPTION_ARG_NONE, &json, "Print JSON", NULL },
                                     { 0 } };
    g_auto(GStrv) operands = cli_parse(&usage, options, NULL, arguments);
    g_autoptr(GError) error = NULL;
    Facts facts = { 0 };
    g_autoptr(CkdImage) image = operands ? open_even_in_use(operands[0], &facts, &error) : NULL;

    if (!image)
        return error ? cli_refuse("%s", error->message) : EXIT_REFUSED;
    gather_facts(image, &facts);
    (json ? print_facts_json : print_facts)(image, &facts);
    g_free(facts.volser);
    return EXIT_OK;
}

/* Returns the number of damaged tracks. */
static uint32_t list_damage(CkdImage *image)
{
    g_autofree Track *track = g_new(Track, 1);
    ProgressBar bar = progress_begin("checking");
    uint32_t tracks = image->cylinders * ECKD_HEADS;
    uint32_t damaged = 0;

    for (uint32_t number = 0; number < tracks && progress_update(number, tracks, &bar); number++) {
        g_autofree char *fault = read_track(image, number, track);

        if (!fault || ++damaged > DAMAGE_LISTED)
            continue;
        progress_erase(&bar);
        printf("%s: cylinder %u head %u is damaged: %s\n", image->name, number / ECKD_HEADS,
               number % ECKD_HEADS, fault);
    }
    progress_erase(&bar);
    return damaged;
}

static int check(char **arguments)
{
    static const Usage usage = {
        "volume check", "FILE", "Reads every track, and names the damaged ones.", "vol.ckd", 1, 1
    };
    g_auto(GStrv) operands = cli_parse(&usage, (GOptionEntry[]){ { 0 } }, NULL, arguments);
    g_autoptr(GError) error = NULL;
    g_autoptr(CkdImage) image = operands ? recovery_open(operands[0], STORE_READ, &error) : NULL;
    uint32_t damaged;

    if (!image || !image_hold(image, &error))
        return error ? cli_refuse("%s", error->message) : EXIT_REFUSED;
    damaged = list_damage(image);
    if (cli_was_interrupted())
        cli_say("interrupted; the check is incomplete");
    else if (damaged)
        printf(
            "%s: %u of %u tracks damaged%s\n", image->name, damaged, image->cylinders * ECKD_HEADS,
            damaged > DAMAGE_LISTED ? "; the first " G_STRINGIFY(DAMAGE_LISTED) " are listed" : "");
    else
        printf("%s: clean, %u tracks\n", image->name, image->cylinders * ECKD_HEADS);
    return damaged || cli_was_interrupted() ? EXIT_FAILED : EXIT_OK;
}

static Program *find_program(const char *name, GError **error)
{
    if (strpbrk(name, "/.") || g_file_test(name, G_FILE_TEST_IS_REGULAR))
        return program_from_file(name, error);
    return program_shipped(name, error);
}

static int install(char **arguments)
{
    static const Usage usage = {
        "volume install",
        "FILE PROGRAM",
        "Puts a guest on a volume's cylinder 0, so that <boot order='1'/> runs it.\n"
        "PROGRAM is an ELF file, or the name of a shipped guest.",
        "vol.ckd exerciser",
        2,
        2
    };
    g_auto(GStrv) operands = cli_parse(&usage, (GOptionEntry[]){ { 0 } }, NULL, arguments);
    g_autoptr(GError) error = NULL;
    g_autoptr(Program) program = operands ? find_program(operands[1], &error) : NULL;
    g_autoptr(CkdImage) image = program ? recovery_open(operands[0], STORE_WRITE, &error) : NULL;

    if (!image || !ipl_install(image, program, &error))
        return error ? cli_refuse("%s", error->message) : EXIT_REFUSED;
    printf("%s: boots %s\n", image->name, operands[1]);
    return EXIT_OK;
}

int cli_volume(char **arguments)
{
    static const Subcommand subcommands[] = {
        { "create", "Make a volume", create },
        { "info", "Describe a volume", info },
        { "check", "Look for damaged tracks", check },
        { "install", "Put a guest on a volume, so that it boots", install },
        { "import", "Copy an image over a machine's volume", cli_volume_import },
        { "export", "Copy a machine's volume into an image", cli_volume_export },
        { "raid", "Show, rebuild or scrub a RAID group", cli_volume_raid },
        { 0 },
    };

    return cli_dispatch("chanvisor volume", subcommands, "  chanvisor volume info vol.ckd",
                        arguments);
}
