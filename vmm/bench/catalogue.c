/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/benchmark.h"

extern const Benchmark bench_ccw_4k_16, bench_ccw_4k_1, bench_ccw_track, bench_idle_neighbours;
extern const Benchmark bench_soft_guest, bench_kvm_guest, bench_durable_writes, bench_many_guests;
extern const Benchmark bench_start, bench_fcp, bench_experiments;

/* clang-format off */
const Benchmark *const benchmarks[] = {
    &bench_ccw_4k_16,
    &bench_ccw_4k_1,
    &bench_ccw_track,
    &bench_soft_guest,
    &bench_kvm_guest,
    &bench_fcp,
    &bench_durable_writes,
    &bench_idle_neighbours,
    &bench_many_guests,
    &bench_start,
    &bench_experiments,
    NULL,
};
/* clang-format on */
