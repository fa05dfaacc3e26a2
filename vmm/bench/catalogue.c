/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/bench/benchmark.h"

extern const Benchmark bench_ccw_4k_16, bench_ccw_4k_1, bench_ccw_track, bench_idle_neighbours;
extern const Benchmark bench_soft_guest, bench_kvm_guest, bench_durable_writes, bench_many_guests;
extern const Benchmark bench_soft_neighbour, bench_kvm_neighbour;
extern const Benchmark bench_start, bench_fcp, bench_experiments;
extern const Benchmark bench_many_volumes, bench_many_luns, bench_big_volume;
extern const Benchmark bench_raid_writes, bench_raid_rebuild, bench_cache_memory;
extern const Benchmark bench_ceph, bench_iscsi;

/* clang-format off */
const Benchmark *const benchmarks[] = {
    &bench_ccw_4k_16,
    &bench_ccw_4k_1,
    &bench_ccw_track,
    &bench_soft_guest,
    &bench_kvm_guest,
    &bench_fcp,
    &bench_ceph,
    &bench_iscsi,
    &bench_durable_writes,
    &bench_raid_writes,
    &bench_raid_rebuild,
    &bench_cache_memory,
    &bench_idle_neighbours,
    &bench_soft_neighbour,
    &bench_kvm_neighbour,
    &bench_many_guests,
    &bench_start,
    &bench_many_volumes,
    &bench_many_luns,
    &bench_big_volume,
    &bench_experiments,
    NULL,
};
/* clang-format on */
