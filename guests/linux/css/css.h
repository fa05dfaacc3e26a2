/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of the channel bus share. */
#ifndef CV_CSS_H
#define CV_CSS_H

#include <linux/xarray.h>

#include "guests/linux/ccw.h"
#include "handshake/abi/boot.h"
#include "iosub/abi/area.h"

/* One CPU at a time may work on the I/O area, so more subclasses would gain nothing. */
#define CV_ISC 3

/* A hypercall, and room for its operands, which may come from a stack. */
struct cv_call {
	Hypercall call;
	u8 operand[sizeof(Irb)];
	SubchannelInfo info;
	PathInfo paths[CSS_CHPIDS];
};

/* A channel program of one CCW. */
struct cv_command {
	Ccw1 ccw;
	u8 data[];
};

struct cv_css {
	struct device *dev;
	const BootInfo *boot;
	int io_irq;
	int report_irq;
	struct workqueue_struct *workqueue;
	struct work_struct register_work;
	bool scanned;
	struct xarray devices;	/* by subchannel number */
	struct llist_head gone; /* devices that are yet to be removed */

	spinlock_t lock; /* guards the rest; nests inside a device's */
	IoArea *area;
	struct cv_call *call;
	dma_addr_t call_dma;
	unsigned int last_lane;
};

/* The first slot of `paths` from `slot` on, or CSS_PATH_SLOTS. */
static inline unsigned int cv_next_slot(u8 paths, unsigned int slot)
{
	return CSS_PATH_SLOTS - fls(paths & (0xff >> slot));
}

#define cv_for_each_slot(slot, paths)                                                              \
	for ((slot) = 0; ((slot) = cv_next_slot(paths, slot)) < CSS_PATH_SLOTS; (slot)++)

/* instructions.c */
u8 cv_subchannel_flags(const struct cv_device *cdev);
CssCc cv_ssch(struct cv_device *cdev, Orb *orb);
CssCc cv_tsch(struct cv_device *cdev, Irb *irb);
CssCc cv_csch(struct cv_device *cdev);
CssCc cv_stsch(struct cv_device *cdev, SubchannelInfo *info);
CssCc cv_msch(struct cv_device *cdev);
CssCc cv_stcrw(struct cv_css *css, u32 *crw);
bool cv_tpi(struct cv_css *css, InterruptionCode *code);
void cv_enable_interruption(struct cv_css *css);
int cv_query_paths(struct cv_css *css);

/* request.c */
void cv_advance(struct cv_device *cdev);
void cv_abandon(struct cv_device *cdev);
void cv_take_status(struct cv_device *cdev);
int cv_run_on_path(struct cv_device *cdev, unsigned int slot, u8 command, void *data, u16 size);

/* paths.c */
int cv_paths_init(struct cv_device *cdev);
void cv_paths_changed(struct cv_device *cdev);
void cv_paths_stop(struct cv_device *cdev);

/* devices.c */
void cv_survey(struct cv_css *css);
void cv_register_devices(struct work_struct *work);
void cv_remove_devices(struct cv_css *css);

/* bus.c */
extern struct bus_type cv_bus;
struct cv_device *cv_device_alloc(struct cv_css *css, u32 sid);

#endif
