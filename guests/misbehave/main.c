/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Takes its misdeeds in turn. In the end it says what came of them, and tries its devices again. */
#include "guests/lib/qdio.h"
#include "guests/misbehave/misbehave.h"

#define DEFAULT_ROUNDS 1000

static struct {
    const char *name;
    unsigned (*commit)(void);
    const char *reactions;
    bool chosen;
    uint64_t count;
} misdeeds[] = {
    { "programs", rewrite_programs, .reactions = "statuses" },
    { "queues", rewrite_queues, .reactions = "responses" },
    { "area", rewrite_area, .reactions = "signals taken" },
    { "doorbells", flood_doorbells, .reactions = "rings" },
    { "hypercalls", flood_hypercalls, .reactions = "refusals" },
    { "console", flood_console, .reactions = "writes" },
};

Target *targets;
uint8_t *scrap;

static uint64_t seed = 1;
static uint64_t rounds = UINT64_MAX;
static uint64_t nanoseconds;
static volatile OperationalState state;

uint32_t random_word(void)
{
    seed = seed * 6364136223846793005 + 1442695040888963407;
    return (uint32_t)(seed >> 32);
}

uint32_t random_address(void)
{
    return (one_in(8) ? NOWHERE : cv_address(scrap)) + random_below(SCRAP_SIZE / 2);
}

static bool parse_word(const CvOption *option)
{
    if (strcmp(option->key, "rounds") == 0)
        return cv_parse_number(option->value, 0, &rounds);
    if (strcmp(option->key, "seconds") == 0)
        return cv_parse_number(option->value, 9, &nanoseconds);
    if (strcmp(option->key, "seed") == 0)
        return cv_parse_number(option->value, 0, &seed);
    for (size_t i = 0; i < CV_LENGTH(misdeeds); i++)
        if (strcmp(option->key, misdeeds[i].name) == 0 && !*option->value)
            return misdeeds[i].chosen = true;
    return false;
}

static bool parse_options(void)
{
    const char *cursor = cv_boot->command_line;
    bool any = false;
    CvOption option;

    while (cv_next_option(&cursor, &option)) {
        if (parse_word(&option))
            continue;
        cv_printf("cannot use '%s' in <cmdline>; this guest knows rounds=N seconds=S seed=N",
                  option.key);
        for (size_t i = 0; i < CV_LENGTH(misdeeds); i++)
            cv_printf(" %s", misdeeds[i].name);
        cv_printf("\n");
        return false;
    }
    for (size_t i = 0; i < CV_LENGTH(misdeeds); i++)
        any |= misdeeds[i].chosen;
    for (size_t i = 0; i < CV_LENGTH(misdeeds); i++)
        misdeeds[i].chosen |= !any;
    if (rounds == UINT64_MAX && !nanoseconds)
        rounds = DEFAULT_ROUNDS;
    return true;
}

/* It joins the path groups, so that it has them to spoil. */
static void open_targets(void)
{
    for (uint32_t number = 0; number < cv_subchannel_count();) {
        Target *target = cv_allocate(sizeof(*target));
        CvDevice *device = &target->device;

        if (cv_device_open(device, number, 0) != CV_OK) {
            cv_device_report(device, "open");
            cv_exit(1);
        }
        if (cv_is_fcp(device)) {
            requests_open(target);
        } else {
            cv_choose_pgid(device, CV_HANDSHAKE_SUBCHANNEL);
            cv_group_paths(device);
            programs_open(target);
        }
        number += device->subchannel_count;
        target->next = targets;
        targets = target;
    }
}

/* A hypercall may have changed its settings. */
void target_clear(Target *target)
{
    CvDevice *device = &target->device;

    cv_msch(device->sid, &device->schib);
    if (cv_csch(device->sid) == CSS_CC_OK)
        cv_await_status(device->sid, &device->irb);
    cv_msch(device->sid, &device->schib);
}

static bool targets_still_work(void)
{
    for (Target *target = targets; target; target = target->next)
        target_clear(target);
    for (Target *target = targets; target; target = target->next) {
        if (cv_device_command(&target->device, 0xff, CCW_SENSE, scrap, SENSE_SIZE) != CV_OK) {
            cv_device_report(&target->device, "sense");
            return false;
        }
    }
    return true;
}

static bool goes_on(uint64_t round, uint64_t began)
{
    cv_hypercall(HYPERCALL_WATCH, (uintptr_t)&state, 0, 0);
    return round < rounds && !(state.requests & OPERATOR_WANTS_SHUTDOWN) &&
           (!nanoseconds || cv_clock() - began < nanoseconds);
}

int guest_main(void)
{
    if (!parse_options())
        return 2;
    scrap = cv_allocate_pages(SCRAP_SIZE);
    open_targets();
    for (uint64_t round = 0, began = cv_clock(); goes_on(round, began); round++)
        for (size_t i = 0; i < CV_LENGTH(misdeeds); i++)
            misdeeds[i].count += misdeeds[i].chosen ? misdeeds[i].commit() : 0;

    for (size_t i = 0; i < CV_LENGTH(misdeeds); i++)
        if (misdeeds[i].chosen)
            cv_printf("\n%s: %lu %s\n", misdeeds[i].name, misdeeds[i].count, misdeeds[i].reactions);
    return !targets_still_work();
}
