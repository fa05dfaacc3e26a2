// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps the bus's devices in step with the subchannels. Only cv_survey() changes css->devices, and
 * only the registering work adds devices to the driver model or frees them. That work may wait long
 * for a driver, and a survey never does.
 */
#include <linux/interrupt.h>

#include "css.h"

static void add_device(struct cv_css *css, unsigned int number)
{
	u32 sid = css->area->subchannels[number].setup.sid;
	struct cv_device *cdev = cv_device_alloc(css, sid);
	int error = cdev ? xa_reserve(&css->devices, number, GFP_KERNEL) : -ENOMEM;

	error = error ?: cv_paths_init(cdev);
	if (!error) {
		xa_store(&css->devices, number, cdev, GFP_KERNEL);
		cv_paths_changed(cdev);
		return;
	}
	if (error != -ENODEV) /* which a number that is not in use gives */
		dev_err(css->dev, "cannot set up subchannel %04x: error %d\n", number, error);
	xa_release(&css->devices, number);
	if (cdev)
		put_device(&cdev->dev);
}

static void lose_device(struct cv_css *css, struct cv_device *cdev)
{
	dev_notice(&cdev->dev, "has been detached\n");
	xa_erase(&css->devices, cdev->sid & SID_NUMBER);
	cv_synchronize(cdev);
	cv_abandon(cdev);
	llist_add(&cdev->gone_entry, &css->gone);
	queue_work(system_long_wq, &css->register_work);
}

/* Another subchannel may have taken its place already, but nobody has enabled that one. */
static bool is_attached(const struct cv_device *cdev)
{
	const SubchannelBlock *block = &cdev->css->area->subchannels[cdev->sid & SID_NUMBER];

	return READ_ONCE(block->setup.sid) == cdev->sid &&
	       (READ_ONCE(block->setup.flags) & SUBCHANNEL_ENABLED);
}

/* Losses come first, as a new device may have the name of one that has gone. */
void cv_survey(struct cv_css *css)
{
	struct cv_device *cdev;
	unsigned long number;

	xa_for_each(&css->devices, number, cdev)
		if (!is_attached(cdev))
			lose_device(css, cdev);
	for (number = 0; number < READ_ONCE(css->area->subchannel_count); number++)
		if (!xa_load(&css->devices, number))
			add_device(css, number);
}

static void remove_device(struct cv_device *cdev)
{
	if (device_is_registered(&cdev->dev))
		device_del(&cdev->dev);
	cv_paths_stop(cdev);
	put_device(&cdev->dev);
}

static void remove_gone(struct cv_css *css)
{
	struct cv_device *cdev, *next;

	llist_for_each_entry_safe(cdev, next, llist_del_all(&css->gone), gone_entry)
		remove_device(cdev);
}

static bool awaits_registering(struct cv_device *cdev)
{
	/* Pairs with recognize(). */
	return smp_load_acquire(&cdev->recognized) && !READ_ONCE(cdev->gone) &&
	       !device_is_registered(&cdev->dev);
}

/* A device that has no working path at first comes later. */
void cv_register_devices(struct work_struct *work)
{
	struct cv_css *css = container_of(work, struct cv_css, register_work);
	struct cv_device *cdev;
	unsigned long number;

	xa_for_each(&css->devices, number, cdev) {
		get_device(&cdev->dev);
		remove_gone(css); /* one of which may have had its name */
		if (awaits_registering(cdev) && device_add(&cdev->dev))
			dev_err(&cdev->dev, "cannot be registered\n");
		put_device(&cdev->dev);
	}
	remove_gone(css);
}

/* Once no survey can run, and the drivers have gone. */
void cv_remove_devices(struct cv_css *css)
{
	struct cv_device *cdev;
	unsigned long number;

	WRITE_ONCE(css->scanned, false);
	flush_workqueue(css->workqueue);
	flush_work(&css->register_work);
	xa_for_each(&css->devices, number, cdev) {
		get_device(&cdev->dev);
		remove_device(cdev);
		xa_erase(&css->devices, number);
		cv_synchronize(cdev);
		put_device(&cdev->dev);
	}
}
