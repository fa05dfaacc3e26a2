/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Brings the devices up, and keeps a step in flight on each until its rounds are done. */
#include "guests/exerciser/exerciser.h"
#include "guests/lib/cpus.h"
#include "guests/lib/fcp.h"

#define SUBCLASS 3

typedef struct {
    Options options;
    Job *jobs; /* by the number of a device's first subchannel */
    uint32_t job_count;
    uint32_t running;
    bool unfinished; /* an adapter needs attention that no interruption will ask for */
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

static void open_volume(Job *job, CvHandshake handshake)
{
    group(job, handshake);
    if (cv_dasd_measure(&job->dasd) != CV_OK)
        give_up(job, "Read Device Characteristics");
    if (!job->dasd.blocks) {
        cv_printf("%04x: the volume has no cylinder 1 to work on\n", cv_devno(&job->dasd.device));
        cv_exit(1);
    }
    job->written = cv_allocate(CV_BLOCK_SIZE);
    job->read = cv_allocate(CV_BLOCK_SIZE);
}

static bool is_detached(const CvDevice *device)
{
    Schib schib;

    return cv_stsch(device->first_sid, &schib, NULL) != CSS_CC_OK ||
           !(from_be16(schib.pmcw.flags) & PMCW_ENABLED);
}

/* With `patience`, a device whose paths have all failed is given time to come back. */
static CvResult open_device(CvDevice *device, uint32_t number, uint64_t patience)
{
    uint64_t deadline = cv_clock() + patience;
    CvResult result;

    while ((result = cv_device_open(device, number, SUBCLASS)) == CV_NO_PATH &&
           cv_clock() < deadline)
        cv_sleep(RETRY_NS);
    return result;
}

static void open_job(Run *run, uint32_t number)
{
    Job *job = &run->jobs[number];
    CvDevice *device = &job->dasd.device;

    if (open_device(device, number, run->options.patience) != CV_OK) {
        if (is_detached(device))
            return;
        give_up(job, "Sense ID");
    }
    job->options = &run->options;
    job->random = load_be64(cv_boot->cpu_id) + number + cv_clock();
    if (cv_is_dasd(device))
        open_volume(job, run->options.handshake);
    else if (cv_is_fcp(device) && run->options.workload->on_luns)
        job->adapter = adapter_open(device, &run->options, job->random);
    else
        return;
    job->running = true;
    run->running++;
}

static void end_job(Run *run, Job *job)
{
    job->running = false;
    run->running--;
}

/* Losing a device that has been detached is no failure. */
CV_SLOW_PATH static void fail(Run *run, Job *job, const char *what)
{
    if (!is_detached(&job->dasd.device))
        give_up(job, what);
    end_job(run, job);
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
        if (step == 0 && !has_rounds_left(&run->options, job->rounds)) {
            workload->summarise(job);
            end_job(run, job);
            return;
        }
        if (shared || !workload->steps[step].only_if_shared)
            break;
    }
    CV_UPDATE(job->step, step);
    if (workload->steps[step].start(job) != CV_PENDING)
        fail(run, job, workload->steps[step].name);
}

/* These return whether a step had ended. */
static bool attend_volume(Run *run, Job *job)
{
    const Step *step = &run->options.workload->steps[job->step];
    CvResult result = cv_device_poll(&job->dasd.device);

    if (result == CV_PENDING)
        return false;
    if (result != CV_OK)
        fail(run, job, step->name);
    else if (step->check && !step->check(job))
        cv_exit(1);
    else
        start_from(run, job, job->step + 1);
    return true;
}

__attribute__((noinline)) static bool attend_adapter(Run *run, Job *job)
{
    AdapterState state = adapter_attend(job->adapter);

    if (state == ADAPTER_DONE)
        end_job(run, job);
    if (state == ADAPTER_WORKS)
        run->unfinished = true;
    return state != ADAPTER_WAITS;
}

static bool attend(Run *run, Job *job)
{
    return job->running && (job->adapter ? attend_adapter(run, job) : attend_volume(run, job));
}

static void poll_jobs(Run *run)
{
    bool any = false;

    for (uint32_t number = 0; number < run->job_count; number++)
        any |= attend(run, &run->jobs[number]);
    if (!any)
        cv_relax();
}

static void attend_adapters(Run *run)
{
    run->unfinished = false;
    for (uint32_t number = 0; number < run->job_count; number++)
        if (run->jobs[number].adapter)
            attend(run, &run->jobs[number]);
}

/* A channel report ends the wait too. */
static bool await_interruption(const Run *run, InterruptionCode *code)
{
    if (cv_tpi(css_bit(SUBCLASS), code))
        return true;
    if (run->unfinished)
        return false;
    cv_enable(css_bit(SUBCLASS));
    if (cv_tpi(css_bit(SUBCLASS), code))
        return true;
    if (run->reports_seen == cv_reports_made())
        cv_halt();
    return false;
}

/* An adapter's interruption has no parameter. */
static void take_interruption(Run *run)
{
    InterruptionCode code;

    if (await_interruption(run, &code))
        attend(run, &run->jobs[from_be32(code.identification) & INTERRUPTION_ADAPTER
                                   ? from_be32(code.sid) & SID_NUMBER
                                   : from_be32(code.parameter)]);
    if (run->unfinished)
        attend_adapters(run);
}

static void note_subchannel_change(Run *run, uint32_t number)
{
    Job *job = number < run->job_count ? &run->jobs[number] : NULL;
    Schib schib;

    if (cv_stsch(cv_sid(number), &schib, NULL) == CSS_CC_OK)
        cv_printf("channel report: subchannel %04x (device %04x) was attached\n", number,
                  from_be16(schib.pmcw.devno));
    else
        cv_printf("channel report: subchannel %04x was detached\n", number);
    if (job && job->running && is_detached(&job->dasd.device))
        end_job(run, job);
}

CV_SLOW_PATH static void take_channel_reports(Run *run)
{
    uint32_t crw;

    run->reports_seen = cv_reports_made();
    run->unfinished = true;
    while (cv_stcrw(&crw) == CSS_CC_OK) {
        if ((crw & CRW_SOURCE) == CRW_SOURCE_SUBCHANNEL)
            note_subchannel_change(run, crw & CRW_SOURCE_ID);
        else if ((crw & CRW_SOURCE) == CRW_SOURCE_PATH)
            cv_printf("channel report: path %02x %s\n", crw & CRW_SOURCE_ID,
                      (crw & CRW_RECOVERY) == CRW_INITIALIZED ? "is back" : "has failed");
    }
}

static void start_jobs(Run *run)
{
    if (run->options.nanoseconds)
        run->options.deadline = cv_clock() + run->options.nanoseconds;
    for (Job *job = run->jobs; job < run->jobs + run->job_count; job++) {
        if (job->adapter)
            adapter_start(job->adapter);
        else if (job->running)
            start_from(run, job, 0);
    }
    run->unfinished = true;
}

FAST_PATH static void run_jobs(Run *run)
{
    while (run->running) {
        if (run->options.polls)
            poll_jobs(run);
        else
            take_interruption(run);
        if (run->reports_seen != cv_reports_made())
            take_channel_reports(run);
    }
}

int guest_main(void)
{
    Run run = { .job_count = cv_subchannel_count() };

    run.jobs = cv_allocate(run.job_count * sizeof(Job));
    if (!options_parse(&run.options))
        return 2;
    run.options.state = cv_watch();
    for (uint32_t number = 0; number < run.job_count;
         number += run.jobs[number].dasd.device.subchannel_count)
        open_job(&run, number);
    if (!run.running)
        cv_printf("no volume to work on\n");

    start_jobs(&run);
    run_jobs(&run);
    return 0;
}
