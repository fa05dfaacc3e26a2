// SPDX-License-Identifier: GPL-2.0-or-later
/* A device's queue of channel programs, and the one place where they are retried. */
#include <linux/completion.h>
#include <linux/dma-mapping.h>

#include "css.h"

#define PATH_RETRIES 255
#define PATH_TIMEOUT (10 * HZ)

struct waited_request {
	struct cv_request req;
	struct completion ended;
};

static void finish(struct cv_request *req, int error)
{
	req->error = error;
	req->done(req);
}

/* Behind path verification's own request and the urgent ones, before all others. */
static void queue_in_front(struct cv_device *cdev, struct cv_request *req)
{
	struct cv_request *next;

	list_for_each_entry(next, &cdev->queue, entry)
		if (req->lpm || !(next->lpm || (next->flags & CV_URGENT)))
			break;
	list_add_tail(&req->entry, &next->entry);
}

static void start(struct cv_device *cdev, struct cv_request *req)
{
	Orb orb = {
		.flags = to_be16(ORB_FORMAT1 | ORB_IDAW64),
		.lpm = req->lpm ?: cdev->paths,
		.program = to_be32(req->program),
	};

	list_del_init(&req->entry);
	if (!orb.lpm || cdev->gone)
		finish(req, -ENOLINK);
	else if (cv_ssch(cdev, &orb) != CSS_CC_OK)
		finish(req, -EIO);
	else
		cdev->active = req;
}

static bool must_wait(const struct cv_device *cdev, const struct cv_request *req)
{
	if (req->lpm || cdev->gone)
		return false;
	return cdev->verifying || (!cdev->paths && time_before(jiffies, cdev->give_up_at));
}

/* Gives an idle subchannel its next job. */
void cv_advance(struct cv_device *cdev)
{
	struct cv_request *req;

	lockdep_assert_held(&cdev->lock);

	if (!cdev->active && cdev->verify_due && !cdev->verifying && !cdev->stopped) {
		cdev->verifying = true;
		mod_delayed_work(cdev->css->workqueue, &cdev->verify_work, 0);
	}
	while (!cdev->active) {
		req = list_first_entry_or_null(&cdev->queue, struct cv_request, entry);
		if (!req || must_wait(cdev, req))
			break;
		start(cdev, req);
	}
}

/* For a device that has been detached, which gives no status. Every request fails from now on. */
void cv_abandon(struct cv_device *cdev)
{
	struct cv_request *active;

	spin_lock_irq(&cdev->lock);
	WRITE_ONCE(cdev->gone, true);
	cdev->stopped = true;
	active = cdev->active;
	cdev->active = NULL;
	if (active)
		finish(active, -ENOLINK);
	cv_advance(cdev);
	spin_unlock_irq(&cdev->lock);
}

static int judge(const Scsw *scsw)
{
	if (from_be16(scsw->control) & SCSW_CLEAR)
		return -ECANCELED;
	if ((from_be16(scsw->flags) & SCSW_DEFERRED_CC) == SCSW_DEFERRED_CC3 ||
	    (scsw->subchannel_status & SCH_INTERFACE_CONTROL_CHECK))
		return -ENOLINK;
	if (scsw->device_status & DEV_UNIT_CHECK)
		return -EREMOTEIO;
	if (scsw->device_status != (DEV_CHANNEL_END | DEV_DEVICE_END) ||
	    (scsw->subchannel_status & ~SCH_PCI))
		return -EIO;
	return 0;
}

static bool should_repeat(struct cv_request *req, int error)
{
	if (req->cancelled || req->lpm)
		return false;
	if (error == -ECANCELED) /* for an urgent request's sake */
		return true;
	return error == -ENOLINK && !(req->flags & CV_ONCE) && req->retries++ < PATH_RETRIES;
}

static void conclude(struct cv_device *cdev, const Irb *irb)
{
	struct cv_request *req = cdev->active;
	int error = judge(&irb->scsw);

	cdev->active = NULL;
	cdev->clearing = false;
	if (error == -ENOLINK && !req->lpm)
		cdev->verify_due = true;
	if (should_repeat(req, error)) {
		queue_in_front(cdev, req);
	} else {
		req->irb = *irb;
		finish(req, error);
	}
}

void cv_take_status(struct cv_device *cdev)
{
	Irb irb = {};

	spin_lock(&cdev->lock);
	if (cv_tsch(cdev, &irb) == CSS_CC_OK && cdev->active &&
	    !scsw_is_intermediate(from_be16(irb.scsw.control))) {
		conclude(cdev, &irb);
		cv_advance(cdev);
	}
	spin_unlock(&cdev->lock);
}

static void clear_active(struct cv_device *cdev)
{
	if (!cdev->clearing)
		cdev->clearing = cv_csch(cdev) == CSS_CC_OK;
}

void cv_submit(struct cv_device *cdev, struct cv_request *req)
{
	bool urgent = req->flags & CV_URGENT;
	struct cv_request *active;
	unsigned long flags;

	req->retries = 0;
	req->cancelled = false;

	spin_lock_irqsave(&cdev->lock, flags);
	if (urgent || req->lpm)
		queue_in_front(cdev, req);
	else
		list_add_tail(&req->entry, &cdev->queue);
	active = cdev->active;
	if (urgent && active && !active->lpm && !(active->flags & CV_URGENT))
		clear_active(cdev);
	cv_advance(cdev);
	spin_unlock_irqrestore(&cdev->lock, flags);
}
EXPORT_SYMBOL_GPL(cv_submit);

void cv_cancel(struct cv_device *cdev, struct cv_request *req)
{
	spin_lock_irq(&cdev->lock);
	req->cancelled = true;
	if (cdev->active == req) {
		clear_active(cdev);
	} else if (!list_empty(&req->entry)) {
		list_del_init(&req->entry);
		finish(req, -ECANCELED);
	}
	spin_unlock_irq(&cdev->lock);
}
EXPORT_SYMBOL_GPL(cv_cancel);

static void wake_waiter(struct cv_request *req)
{
	complete(&container_of(req, struct waited_request, req)->ended);
}

int cv_run(struct cv_device *cdev, struct cv_request *req, long timeout)
{
	struct waited_request waited = { .req = *req };
	long left;

	init_completion(&waited.ended);
	waited.req.done = wake_waiter;
	cv_submit(cdev, &waited.req);
	left = wait_for_completion_killable_timeout(&waited.ended, timeout);
	if (left <= 0) {
		cv_cancel(cdev, &waited.req);
		wait_for_completion(&waited.ended);
	}

	req->irb = waited.req.irb;
	req->error = waited.req.error;
	if (req->error == -ECANCELED)
		req->error = left ? -EINTR : -ETIMEDOUT;
	return req->error;
}
EXPORT_SYMBOL_GPL(cv_run);

static int run_in(struct cv_device *cdev, struct cv_command *buffer, struct cv_request *req,
		  u8 command, void *data, u16 size)
{
	buffer->ccw = ccw1(command, CCW_SLI, size, req->program + sizeof(*buffer));
	memcpy(buffer->data, data, size);
	cv_run(cdev, req, req->lpm ? PATH_TIMEOUT : MAX_SCHEDULE_TIMEOUT);
	memcpy(data, buffer->data, size);
	return req->error;
}

int cv_run_command(struct cv_device *cdev, u8 command, void *data, u16 size, unsigned int flags)
{
	struct cv_request req = { .flags = flags };
	struct cv_command *buffer;
	size_t total = struct_size(buffer, data, size);

	buffer = dma_alloc_coherent(&cdev->dev, total, &req.program, GFP_NOIO);
	if (!buffer)
		return -ENOMEM;
	run_in(cdev, buffer, &req, command, data, size);
	dma_free_coherent(&cdev->dev, total, buffer, req.program);
	return req.error;
}
EXPORT_SYMBOL_GPL(cv_run_command);

/* For path verification, which must not allocate: writeback may be waiting for it. */
int cv_run_on_path(struct cv_device *cdev, unsigned int slot, u8 command, void *data, u16 size)
{
	struct cv_request req = { .program = cdev->command_dma, .lpm = css_bit(slot) };

	return run_in(cdev, cdev->command, &req, command, data, size);
}
