/* SPDX-License-Identifier: GPL-2.0-or-later */
/* An image's channel reports. */
#include <string.h>

#include "iosub/css/internal.h"

/* When the queue is full, the newest report in it says that later ones were lost. */
void image_report(CssImage *image, uint32_t crw)
{
    pthread_mutex_lock(&image->report_lock);
    if (image->report_count < REPORT_QUEUE_SIZE)
        image->reports[image->report_count++] = crw;
    else
        image->reports[REPORT_QUEUE_SIZE - 1] |= CRW_OVERFLOW;
    __atomic_store_n(&image->area->reports, ++image->reports_made, __ATOMIC_RELEASE);
    pthread_mutex_unlock(&image->report_lock);
    image_interrupt(image, CSS_LINE_REPORT);
}

CssCc css_stcrw(CssImage *image, uint32_t *crw)
{
    bool pending;

    pthread_mutex_lock(&image->report_lock);
    pending = image->report_count > 0;
    *crw = pending ? image->reports[0] : 0;
    if (pending)
        memmove(image->reports, image->reports + 1, --image->report_count * sizeof(*crw));
    pthread_mutex_unlock(&image->report_lock);
    return pending ? CSS_CC_OK : CSS_CC_NOTHING_PENDING;
}
