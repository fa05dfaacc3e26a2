/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Brings the devices up, and keeps a step in flight on each until its rounds are done. */
#include "guests/exerciser/exerciser.h"

#define SUBCLASS 3

typedef struct {
    Options options;
    uint64_t deadline;
    Job *jobs; /* by the number of a device's first subchannel */
    uint32_t running;
    uint32_t reports_seen;
} Run;

/* Exiting frees any reserve that we hold. */
static _Noreturn void give_up(const Job *job, const char *what)
{
    cv_device_report(&job->dasd.device, what);
    cv_exit(1);
}

static void group(Job *job, CvHandshake handshake)
{
    CvDevice *device = &job->dasd.device;

    cv_choose_pgid(device, handshake);
    if (!cv_group_paths(device))
        cv_printf("%04x: Set Path Group ID rejected; running %s\n", cv_devno(device),
                  device->mode == CV_UNGROUPED ? "ungrouped" : "in single-path mode");
}

static void open_job(Run *run, uint32_t number)
{
    Job *job = &run->jobs[number];

    if (cv_device_open(&job->dasd.device, number, SUBCLASS) != CV_OK)
        give_up(job, "Sense ID");
    if (!cv_is_dasd(&job->dasd.device))
        return;
    group(job, run->options.handshake);
    if (cv_dasd_measure(&job->dasd) != CV_OK)
        give_up(job, "Read Device Characteristics");
    if (!job->dasd.blocks) {
        cv_printf("%04x: the volume has no cylinder 1 to work on\n", cv_devno(&job->dasd.device));
        cv_exit(1);
    }
    job->random = load_be64(cv_boot->cpu_id) + number + cv_clock();
    job->written = cv_allocate(CV_BLOCK_SIZE);
    job->read = cv_allocate(CV_BLOCK_SIZE);
    job->running = true;
    run->running++;
}

static bool has_rounds_left(const Run *run, const Job *job)
{
    return job->rounds < run->options.rounds && (!run->deadline || cv_clock() < run->deadline);
}

/* Starts the first step from `step` on that applies, or ends the job. */
static void start_from(Run *run, Job *job, size_t step)
{
    const Workload *workload = run->options.workload;
    bool shared = job->dasd.device.info.flags & DEVICE_SHAREABLE;

    for (;; step++) {
        if (step == workload->step_count) {
            job->rounds++;
            step = 0;
        }
        if (step == 0 && !has_rounds_left(run, job)) {
            workload->summarise(job);
            job->running = false;
            run->running--;
            return;
        }
        if (shared || !workload->steps[step].only_if_shared)
            break;
    }
    job->step = step;
    if (workload->steps[step].start(job) != CV_PENDING)
        give_up(job, workload->steps[step].name);
}

/* Returns whether the job's step had ended. */
static bool attend(Run *run, Job *job)
{
    const Step *step = &run->options.workload->steps[job->step];
    CvResult result = job->running ? cv_device_poll(&job->dasd.device) : CV_PENDING;

    if (result == CV_PENDING)
        return false;
    if (result != CV_OK)
        give_up(job, step->name);
    if (step->check && !step->check(job))
        cv_exit(1);
    start_from(run, job, job->step + 1);
    return true;
}

static void poll_jobs(Run *run)
{
    bool any = false;

    for (uint32_t number = 0; number < cv_subchannel_count(); number++)
        any |= attend(run, &run->jobs[number]);
    if (!any)
        cv_relax();
}

static void take_interruption(Run *run)
{
    InterruptionCode code;

    cv_await_interruption(css_bit(SUBCLASS), &code);
    attend(run, &run->jobs[from_be32(code.parameter)]);
}

static void print_channel_reports(Run *run)
{
    uint32_t crw;

    run->reports_seen = cv_reports_made();
    while (cv_stcrw(&crw) == CSS_CC_OK)
        if ((crw & CRW_SOURCE) == CRW_SOURCE_PATH)
            cv_printf("channel report: path %02x %s\n", crw & CRW_SOURCE_ID,
                      (crw & CRW_RECOVERY) == CRW_INITIALIZED ? "is back" : "has failed");
}

int guest_main(void)
{
    Run run = { .jobs = cv_allocate(cv_subchannel_count() * sizeof(Job)) };

    if (!options_parse(&run.options))
        return 2;
    for (uint32_t number = 0; number < cv_subchannel_count();
         number += run.jobs[number].dasd.device.subchannel_count)
        open_job(&run, number);
    if (!run.running)
        cv_printf("no volume to work on\n");

    run.deadline = run.options.nanoseconds ? cv_clock() + run.options.nanoseconds : 0;
    for (uint32_t number = 0; number < cv_subchannel_count(); number++)
        if (run.jobs[number].running)
            start_from(&run, &run.jobs[number], 0);
    while (run.running) {
        if (run.options.polls)
            poll_jobs(&run);
        else
            take_interruption(&run);
        if (run.reports_seen != cv_reports_made())
            print_channel_reports(&run);
    }
    return 0;
}
