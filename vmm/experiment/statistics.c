/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/experiment/statistics.h"

#include <glib.h>
#include <math.h>

#define STUDENT_T_975 2.093 /* for STATISTICS_BATCHES - 1 degrees of freedom */

typedef double Statistic(const double *samples, size_t count, double share);

static double mean(const double *samples, size_t count, double share G_GNUC_UNUSED)
{
    double sum = 0;

    for (size_t i = 0; i < count; i++)
        sum += samples[i];
    return sum / (double)count;
}

/* Hoare's selection: the value that sorting would put at `rank`. */
static double select_rank(double *values, ptrdiff_t count, ptrdiff_t rank)
{
    for (ptrdiff_t first = 0, last = count - 1; first < last;) {
        double pivot = values[rank];
        ptrdiff_t low = first;
        ptrdiff_t high = last;

        while (low <= high) {
            double held = values[low];

            if (held < pivot) {
                low++;
            } else if (values[high] > pivot) {
                high--;
            } else {
                values[low++] = values[high];
                values[high--] = held;
            }
        }
        first = high < rank ? low : first;
        last = rank < low ? high : last;
    }
    return values[rank];
}

static double quantile(const double *samples, size_t count, double share)
{
    g_autofree double *copy = g_memdup2(samples, count * sizeof(*samples));

    return select_rank(copy, (ptrdiff_t)count, (ptrdiff_t)ceil(share * (double)count) - 1);
}

/* Long batches are nearly independent, so their spread tells how far the whole may be off. */
static Estimate estimate(Statistic *statistic, const double *samples, size_t count, double share)
{
    double whole = statistic(samples, count, share);
    double squares = 0;

    for (size_t batch = 0; batch < STATISTICS_BATCHES; batch++) {
        size_t from = count * batch / STATISTICS_BATCHES;
        size_t to = count * (batch + 1) / STATISTICS_BATCHES;

        squares += pow(statistic(samples + from, to - from, share) - whole, 2);
    }
    return (Estimate){ whole, STUDENT_T_975 *
                                  sqrt(squares / (STATISTICS_BATCHES - 1) / STATISTICS_BATCHES) };
}

Estimate estimate_mean(const double *samples, size_t count)
{
    return estimate(mean, samples, count, 0);
}

Estimate estimate_quantile(const double *samples, size_t count, double share)
{
    return estimate(quantile, samples, count, share);
}
