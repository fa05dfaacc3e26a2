/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The channel bus, as its device drivers see it. */
#ifndef CV_CCW_H
#define CV_CCW_H

#include <linux/device.h>
#include <linux/llist.h>
#include <linux/module.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include "handshake/abi/hypercall.h"
#include "iosub/abi/blocks.h"
#include "iosub/abi/ccw.h"

#define CV_SENSE_ID_SIZE 64

enum cv_path_mode {
	CV_UNGROUPED,
	CV_SINGLE_PATH,
	CV_MULTIPATH,
};

enum {
	CV_URGENT = BIT(0), /* goes first, and sends the running request back to the queue */
	CV_ONCE = BIT(1),   /* is not started again when its path fails */
};

/**
 * struct cv_request - a format-1 channel program, with format-2 IDAWs
 * @program: its address, in memory from dma_alloc_coherent() on the device
 * @flags: CV_URGENT, CV_ONCE
 * @done: called once, with the device's lock held, so it must not submit
 * @error: 0; -EREMOTEIO unit check, with the sense data in @irb; -ENOLINK no path;
 *	-ECANCELED; -EIO any other status
 * @irb: the last status
 */
struct cv_request {
	dma_addr_t program;
	unsigned int flags;
	void (*done)(struct cv_request *req);
	int error;
	Irb irb;

	/* private: */
	struct list_head entry;
	u8 lpm; /* of path verification's own requests; otherwise 0 */
	u8 retries;
	bool cancelled;
};

struct cv_device;

typedef void (*cv_handler_t)(struct cv_device *cdev);

/**
 * struct cv_device - a subchannel and the device behind it
 * @dev: on the bus. Its coherent memory lies below 2 GiB, where CCWs can reach it
 * @read_only: the VMM refuses writes
 * @sense_id: the answer to Sense ID
 */
struct cv_device {
	struct device dev;
	bool read_only;
	u8 sense_id[CV_SENSE_ID_SIZE];

	/* private: */
	struct cv_css *css;
	u32 sid;
	struct device_dma_parameters dma_parms;
	struct cv_command *command;
	dma_addr_t command_dma;
	struct delayed_work verify_work;
	Schib schib;
	u8 pgid[11];
	enum cv_path_mode mode;
	bool recognized;
	struct llist_node gone_entry;

	spinlock_t lock; /* guards the rest */
	struct list_head queue;
	struct cv_request *active;
	bool clearing;
	bool verify_due;
	bool verifying;
	bool stopped;
	bool gone;		  /* its subchannel has been detached */
	u8 paths;		  /* the slots that requests use */
	unsigned long give_up_at; /* in jiffies, while there is none */
	cv_handler_t adapter_interrupt;
};

struct cv_driver {
	struct device_driver driver;
	u16 device_type;
	int (*probe)(struct cv_device *cdev);
	void (*remove)(struct cv_device *cdev);
};

#define to_cv_device(device) container_of(device, struct cv_device, dev)

int cv_driver_register(struct cv_driver *driver);
void cv_driver_unregister(struct cv_driver *driver);

/* Requests run one at a time. One that a path failure cuts off runs again from its start. */
void cv_submit(struct cv_device *cdev, struct cv_request *req);

/* The request ends soon, if it has not already. */
void cv_cancel(struct cv_device *cdev, struct cv_request *req);

/* These wait, and return the request's error, -ETIMEDOUT or -EINTR. */
int cv_run(struct cv_device *cdev, struct cv_request *req, long timeout);
int cv_run_command(struct cv_device *cdev, u8 command, void *data, u16 size, unsigned int flags);

/* Waits until the callbacks that are running in the interrupt handler have returned. */
void cv_synchronize(struct cv_device *cdev);

/* For QDIO. The handler runs in hard interrupt context; once replaced, it has returned. */
void cv_set_adapter_handler(struct cv_device *cdev, cv_handler_t handler);
CssCc cv_siga(struct cv_device *cdev);

/* The command information word of a type, from Sense ID; or NULL. */
const u8 *cv_find_ciw(const struct cv_device *cdev, u8 type);

#endif
