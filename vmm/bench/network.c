/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A LUN and a volume on a server, whose URLs the environment gives. */
#include "guests/lib/stamp.h"
#include "iosub/store/net/remote.h"
#include "vmm/bench/fcp.h"
#include "vmm/bench/guests.h"
#include "vmm/bench/peer.h"

#define CEPH_VARIABLE  "CHANVISOR_BENCH_CEPH"
#define ISCSI_VARIABLE "CHANVISOR_BENCH_ISCSI"

#define CHUNK              (1U << 20)
#define LARGEST_LUN_MIB    1024
#define RBD_READS_A_SECOND 20000 /* rbd bench takes an amount, not a time */

enum {
    URL_LUN,
    URL_VOLUME,
    URLS
};

static GStrv find_urls(const char *variable, GError **error)
{
    const char *value = g_getenv(variable);
    g_auto(GStrv) urls = g_strsplit(value ? value : "", " ", -1);

    if (g_strv_length(urls) == URLS)
        return g_steal_pointer(&urls);
    error_set(error,
              "%s does not name a LUN and a volume; the source tree's "
              "scripts/bench-servers does that",
              variable);
    return NULL;
}

static bool is_blank(const uint8_t *bytes)
{
    return !bytes[0] && memcmp(bytes, bytes + 1, BENCH_BLOCK_SIZE - 1) == 0;
}

/* Each block must be blank, or stamped by a run that was cut short. */
static bool check_unused(Remote *remote, uint64_t *words, GError **error)
{
    for (uint64_t at = 0; at < remote->size; at += BENCH_BLOCK_SIZE) {
        const uint64_t *block = words + at % CHUNK / sizeof(*words);

        if (at % CHUNK == 0 &&
            !remote_check(remote, "read", remote_read(remote, at, words, CHUNK), error))
            return false;
        if (!is_blank((const uint8_t *)block) &&
            !cv_is_stamped(block, BENCH_BLOCK_SIZE, at / BENCH_BLOCK_SIZE))
            return error_set(error, "%s holds data; name a blank LUN", remote->address->name);
    }
    return true;
}

/* From the end, so that the first block's stamp stands for all. Other data is left alone. */
static bool stamp_lun(const char *url, GError **error)
{
    g_autoptr(Remote) remote = remote_open(url, true, 0, error);
    g_autofree uint64_t *words = g_malloc(CHUNK);
    int cause = 0;

    if (!remote)
        return false;
    remote_settle_in(remote);
    if (!remote->size || remote->size % CHUNK || remote->size / CHUNK > LARGEST_LUN_MIB)
        return error_set(error, "%s must have 1 to %d whole MiB", remote->address->name,
                         LARGEST_LUN_MIB);
    if (!remote_check(remote, "read", remote_read(remote, 0, words, CHUNK), error))
        return false;
    if (cv_is_stamped(words, BENCH_BLOCK_SIZE, 0))
        return true;
    if (!check_unused(remote, words, error))
        return false;
    for (uint64_t at = remote->size; at && !cause;) {
        at -= CHUNK;
        for (size_t in = 0; in < CHUNK; in += BENCH_BLOCK_SIZE)
            cv_stamp_block(words + in / sizeof(*words), BENCH_BLOCK_SIZE,
                           (at + in) / BENCH_BLOCK_SIZE);
        cause = remote_write(remote, at, words, CHUNK, false);
    }
    return remote_check(remote, "write", cause, error);
}

/* Returns the address of the stamped LUN. */
static NetAddress *prepare_lun(const char *variable, GError **error)
{
    g_auto(GStrv) urls = find_urls(variable, error);

    return urls && stamp_lun(urls[URL_LUN], error) ? net_address_parse(urls[URL_LUN], error) : NULL;
}

static bool measure_lun(const Sample *sample, const void *variable, double *rate, GError **error)
{
    g_autoptr(NetAddress) address = prepare_lun(variable, error);
    g_autofree char *url = address ? net_address_url(address) : g_strdup("");
    g_autofree char *body = g_markup_printf_escaped(
        "<fcp-channel chpid='50'/><fcp-target name='array0'><lun name='l' url='%s'/></fcp-target>",
        url);
    g_auto(ScratchSystem) system = scratch_system(sample, body);

    scratch_add_guest(&system, 16, "",
                      "<disk type='volume'><source pool='array0' volume='l'/>"
                      "<target dev='sda' bus='scsi'/><readonly/></disk>");
    return address && fcp_measure_small_reads(&system, rate, error);
}

/* Runs the peer, and takes the number after the last `label` that it prints. */
static bool ask_peer(const Sample *sample, GStrvBuilder *command, const char *label, double *rate,
                     GError **error)
{
    g_auto(GStrv) words = g_strv_builder_end(command);
    g_autofree char *output = peer_run(sample, (const char *const *)words, error);
    const char *found = output ? g_strrstr(output, label) : NULL;

    *rate = found ? g_ascii_strtod(found + strlen(label), NULL) : 0;
    return output && (*rate > 0 || error_set(error, "%s reported no I/O: %.200s", *words, output));
}

static void add_option(GStrvBuilder *command, const char *option, const char *value)
{
    if (value && *value)
        g_strv_builder_add_many(command, option, value, NULL);
}

static bool measure_rbd(const Sample *sample, const void *variable, double *rate, GError **error)
{
    g_autoptr(NetAddress) address = prepare_lun(variable, error);
    g_autoptr(GStrvBuilder) command = g_strv_builder_new();
    g_autofree char *image = address ? g_strjoinv("/", address->path) : NULL;
    g_autofree char *total =
        g_strdup_printf("%uK", 4 * (unsigned)(sample->seconds * RBD_READS_A_SECOND));

    if (!address)
        return false;
    g_strv_builder_add_many(command, "rbd", "bench", image, "--rbd-cache=false", "--io-type=read",
                            "--io-size=4K", "--io-pattern=rand",
                            "--io-threads=" G_STRINGIFY(FCP_SMALL_READ_DEPTH), NULL);
    add_option(command, "--io-total", total);
    add_option(command, "--conf", address->config_file ? address->config_file : "/dev/null");
    add_option(command, "-m", address->hosts);
    add_option(command, "--id", address->user);
    add_option(command, "--keyfile", address->secret_file);
    return ask_peer(sample, command, "ops/sec:", rate, error);
}

static bool measure_iscsi_perf(const Sample *sample, const void *variable, double *rate,
                               GError **error)
{
    /* The secret goes by the environment, which other users cannot read. */
    static const char with_chap[] =
        "export LIBISCSI_CHAP_USERNAME=\"$1\" LIBISCSI_CHAP_PASSWORD=\"$(cat \"$2\")\"; "
        "shift 2; exec \"$@\"";
    g_autoptr(NetAddress) address = prepare_lun(variable, error);
    g_autoptr(GStrvBuilder) command = g_strv_builder_new();
    g_autofree char *seconds = g_strdup_printf("%.0f", MAX(sample->seconds, 1));

    if (!address)
        return false;
    if (address->secret_file)
        g_strv_builder_add_many(command, "sh", "-c", with_chap, "sh", address->user,
                                address->secret_file, NULL);
    g_strv_builder_add_many(command, "iscsi-perf", "-r", "-b", "8", "-t", seconds, "-m",
                            G_STRINGIFY(FCP_SMALL_READ_DEPTH), NULL);
    add_option(command, "-i", address->initiator);
    g_strv_builder_add(command, address->name);
    return ask_peer(sample, command, "iops average", rate, error);
}

/* Once the tracks are cached, only a round trip for the lock could slow the reads down. */
static bool measure_volume(const Sample *sample, const void *variable, double *rate, GError **error)
{
    g_auto(GStrv) urls = variable ? find_urls(variable, error) : NULL;
    g_autofree char *place =
        urls ? g_markup_printf_escaped("url='%s'", urls[URL_VOLUME]) : g_strdup("cylinders='2'");
    g_autofree char *body = g_strdup_printf(
        "<control-unit name='cu0' chpids='40'><volume name='V' %s/></control-unit>", place);
    g_autofree char *words = g_strdup_printf("workload=read seconds=%.3f", sample->seconds);
    g_auto(ScratchSystem) system = scratch_system(sample, body);
    g_autoptr(GString) devices = g_string_new(NULL);
    RunOutcome outcome;

    scratch_append_disk(devices, 0, "V", "<readonly/>");
    scratch_add_guest(&system, 4, words, devices->str);
    if ((variable && !urls) || !guests_run(&system, "--engine soft", &outcome, error))
        return false;
    *rate = outcome.ios / outcome.seconds;
    return true;
}

static bool probe(const char *variable, GError **error)
{
    g_auto(GStrv) urls = find_urls(variable, error);

    return urls != NULL;
}

static bool probe_ceph(GError **error)
{
    return probe(CEPH_VARIABLE, error);
}

static bool probe_iscsi(GError **error)
{
    return probe(ISCSI_VARIABLE, error);
}

static bool probe_either(GError **error)
{
    return probe_ceph(NULL) || probe_iscsi(error);
}

static const Need need_ceph = { .probe = probe_ceph };
static const Need need_iscsi = { .probe = probe_iscsi };
static const Need need_either = { .probe = probe_either };
static const Need need_rbd = { "rbd", "ceph-common", probe_ceph };
static const Need need_iscsi_perf = { "iscsi-perf", "libiscsi-bin", probe_iscsi };

static const Figure ceph_lun = { "ceph-lun", "reads/s", measure_lun, CEPH_VARIABLE, &need_ceph };
static const Figure rbd_bench = { "rbd-bench", "reads/s", measure_rbd, CEPH_VARIABLE, &need_rbd };
static const Figure ceph_volume = { "ceph-volume", "programs/s", measure_volume, CEPH_VARIABLE,
                                    &need_ceph };
static const Figure iscsi_lun = { "iscsi-lun", "reads/s", measure_lun, ISCSI_VARIABLE,
                                  &need_iscsi };
static const Figure iscsi_perf = { "iscsi-perf", "reads/s", measure_iscsi_perf, ISCSI_VARIABLE,
                                   &need_iscsi_perf };
static const Figure iscsi_volume = { "iscsi-volume", "programs/s", measure_volume, ISCSI_VARIABLE,
                                     &need_iscsi };
static const Figure local_volume = { "local-volume", "programs/s", measure_volume, NULL,
                                     &need_either };

const Benchmark bench_ceph = { "ceph",
                               "random 4 KiB reads from a LUN and a volume on Ceph",
                               { { &ceph_lun, &rbd_bench, .bound = 0.8 },
                                 { &ceph_volume, &local_volume, .bound = 0.8 } } };

const Benchmark bench_iscsi = { "iscsi",
                                "random 4 KiB reads from a LUN and a volume on iSCSI",
                                { { &iscsi_lun, &iscsi_perf, .bound = 0.8 },
                                  { &iscsi_volume, &local_volume, .bound = 0.8 } } };
