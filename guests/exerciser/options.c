/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The exerciser's command line. */
#include "guests/exerciser/exerciser.h"
#include "guests/lib/fcp.h"

#define DEFAULT_ROUNDS 1000
#define SECTOR_SIZE    512
#define MAX_SIZE       (2 << 20)

static bool pick(const char *value, const char *const *names, size_t count, size_t *index)
{
    for (*index = 0; *index < count; ++*index)
        if (strcmp(value, names[*index]) == 0)
            return true;
    return false;
}

static bool parse_workload(const char *value, Options *options)
{
    options->workload = workload_find(value);
    return options->workload != NULL;
}

static bool parse_ios(const char *value, Options *options)
{
    return cv_parse_number(value, 0, &options->rounds) && options->rounds != UINT64_MAX;
}

static bool parse_duration(const char *value, uint64_t *nanoseconds)
{
    return cv_parse_number(value, 9, nanoseconds) && *nanoseconds && *nanoseconds <= INT64_MAX;
}

static bool parse_seconds(const char *value, Options *options)
{
    return parse_duration(value, &options->nanoseconds);
}

static bool parse_patience(const char *value, Options *options)
{
    return parse_duration(value, &options->patience);
}

static bool parse_wait(const char *value, Options *options)
{
    options->polls = strcmp(value, "poll") == 0;
    return options->polls || strcmp(value, "interrupt") == 0;
}

/* A volume has one request in flight, whatever the depth. */
static bool parse_depth(const char *value, Options *options)
{
    uint64_t depth;
    bool valid = cv_parse_number(value, 0, &depth) && depth > 0;

    options->depth = depth < CV_FCP_MAX_COMMANDS ? (unsigned)depth : CV_FCP_MAX_COMMANDS;
    return valid;
}

/* Bytes, or with one of three spellings each of KiB and MiB. */
static bool parse_size(const char *value, Options *options)
{
    static const char *const units[] = { "", "k", "K", "KiB", "m", "M", "MiB" };
    uint64_t size = 0;
    size_t unit;

    for (; *value >= '0' && *value <= '9' && size <= MAX_SIZE; value++)
        size = size * 10 + (unsigned)(*value - '0');
    if (!pick(value, units, CV_LENGTH(units), &unit))
        return false;
    size <<= (unit + 2) / 3 * 10;
    options->size = (uint32_t)size;
    return size && size % SECTOR_SIZE == 0 && size <= MAX_SIZE;
}

static bool parse_sync(const char *value, Options *options)
{
    static const char *const names[] = {
        [SYNC_NONE] = "none", [SYNC_FUA] = "fua", [SYNC_FLUSH] = "flush"
    };
    size_t index;
    bool known = pick(value, names, CV_LENGTH(names), &index);

    options->sync = (Sync)index;
    return known;
}

static bool parse_stamps(const char *value, Options *options)
{
    static const char *const names[] = { "none", "first", "all" };
    static const size_t sizes[] = { 0, sizeof(uint64_t), CV_BLOCK_SIZE };
    size_t index;

    if (!pick(value, names, CV_LENGTH(names), &index))
        return false;
    options->stamped = sizes[index];
    return true;
}

static bool parse_handshake(const char *value, Options *options)
{
    static const char *const names[] = { [CV_HANDSHAKE_PATHS] = "paths",
                                         [CV_HANDSHAKE_SUBCHANNEL] = "subchannel",
                                         [CV_HANDSHAKE_NONE] = "none" };
    size_t index;
    bool known = pick(value, names, CV_LENGTH(names), &index);

    options->handshake = (CvHandshake)index;
    return known;
}

static const struct {
    const char *key;
    const char *values;
    bool (*parse)(const char *value, Options *options);
} words[] = {
    { "workload", "verify|read|counter", parse_workload },
    { "ios", "N", parse_ios },
    { "seconds", "S", parse_seconds },
    { "wait", "interrupt|poll", parse_wait },
    { "depth", "N", parse_depth },
    { "handshake", "paths|subchannel|none", parse_handshake },
    { "stamps", "none|first|all", parse_stamps },
    { "size", "512..2M(by 512)", parse_size },
    { "sync", "none|fua|flush", parse_sync },
    { "patience", "S", parse_patience },
};

static bool parse_word(const CvOption *option, Options *options)
{
    for (size_t i = 0; i < CV_LENGTH(words); i++)
        if (strcmp(option->key, words[i].key) == 0 && words[i].parse(option->value, options))
            return true;

    cv_printf("cannot use '%s=%s' in <cmdline>; the exerciser knows", option->key, option->value);
    for (size_t i = 0; i < CV_LENGTH(words); i++)
        cv_printf(" %s=%s", words[i].key, words[i].values);
    cv_printf("\n");
    return false;
}

bool options_parse(Options *options)
{
    const char *cursor = cv_boot->command_line;
    CvOption option;

    *options = (Options){
        .workload = workload_find("verify"), .rounds = UINT64_MAX, .depth = 1, .size = CV_BLOCK_SIZE
    };
    while (cv_next_option(&cursor, &option))
        if (!parse_word(&option, options))
            return false;
    if (options->stamped && options->size % CV_BLOCK_SIZE) {
        cv_printf("stamps= needs a size= that is a multiple of 4096\n");
        return false;
    }
    if (options->rounds == UINT64_MAX && !options->nanoseconds)
        options->rounds = DEFAULT_ROUNDS;
    return true;
}
