// SPDX-License-Identifier: GPL-2.0-or-later
/* The bus in the driver model, and what it shows in sysfs. */
#include <linux/dma-mapping.h>
#include <linux/interrupt.h>
#include <linux/slab.h>

#include "css.h"

#define MODALIAS "cvccw:%04X"

#define COMMAND_SIZE (sizeof(struct cv_command) + CV_SENSE_ID_SIZE)

#define to_cv_driver(drv) container_of(drv, struct cv_driver, driver)

static u16 device_type(struct device *dev)
{
	return load_be16(to_cv_device(dev)->sense_id + SENSE_ID_DEVICE_TYPE);
}

const u8 *cv_find_ciw(const struct cv_device *cdev, u8 type)
{
	unsigned int at;

	for (at = SENSE_ID_CIWS; at < CV_SENSE_ID_SIZE; at += CIW_SIZE)
		if (cdev->sense_id[at] == type)
			return &cdev->sense_id[at];
	return NULL;
}
EXPORT_SYMBOL_GPL(cv_find_ciw);

void cv_synchronize(struct cv_device *cdev)
{
	synchronize_irq(cdev->css->io_irq);
}
EXPORT_SYMBOL_GPL(cv_synchronize);

void cv_set_adapter_handler(struct cv_device *cdev, cv_handler_t handler)
{
	WRITE_ONCE(cdev->adapter_interrupt, handler);
	cv_synchronize(cdev);
}
EXPORT_SYMBOL_GPL(cv_set_adapter_handler);

static ssize_t emit_chpids(const struct cv_device *cdev, u8 paths, char *buf)
{
	unsigned int slot;
	int at = 0;

	cv_for_each_slot(slot, paths)
		at += sysfs_emit_at(buf, at, "%s%02x", at ? " " : "",
				    cdev->schib.pmcw.chpids[slot]);
	return at + sysfs_emit_at(buf, at, "\n");
}

static ssize_t chpids_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct cv_device *cdev = to_cv_device(dev);

	return emit_chpids(cdev, cdev->schib.pmcw.pim, buf);
}
static DEVICE_ATTR_RO(chpids);

static ssize_t online_chpids_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct cv_device *cdev = to_cv_device(dev);

	return emit_chpids(cdev, READ_ONCE(cdev->paths), buf);
}
static DEVICE_ATTR_RO(online_chpids);

static ssize_t shared_chpids_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct cv_device *cdev = to_cv_device(dev);
	const Pmcw *pmcw = &cdev->schib.pmcw;
	int error = cv_query_paths(cdev->css);
	unsigned int slot;
	u8 shared = 0;

	cv_for_each_slot(slot, pmcw->pim)
		if (cdev->css->call->paths[pmcw->chpids[slot]].state == PATH_SHARED)
			shared |= css_bit(slot);
	return error ?: emit_chpids(cdev, shared, buf);
}
static DEVICE_ATTR_RO(shared_chpids);

static ssize_t path_mode_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	static const char *const names[] = {
		[CV_UNGROUPED] = "ungrouped",
		[CV_SINGLE_PATH] = "single",
		[CV_MULTIPATH] = "multipath",
	};

	return sysfs_emit(buf, "%s\n", names[to_cv_device(dev)->mode]);
}
static DEVICE_ATTR_RO(path_mode);

static ssize_t pgid_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct cv_device *cdev = to_cv_device(dev);

	if (cdev->mode == CV_UNGROUPED)
		return sysfs_emit(buf, "none\n");
	return sysfs_emit(buf, "%*phN\n", (int)sizeof(cdev->pgid), cdev->pgid);
}
static DEVICE_ATTR_RO(pgid);

static ssize_t io_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	bool simulated = cv_subchannel_flags(to_cv_device(dev)) & SUBCHANNEL_SIMULATED;

	return sysfs_emit(buf, "%s\n", simulated ? "simulated" : "direct");
}
static DEVICE_ATTR_RO(io);

static ssize_t modalias_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, MODALIAS "\n", device_type(dev));
}
static DEVICE_ATTR_RO(modalias);

static struct attribute *cv_device_attrs[] = {
	&dev_attr_chpids.attr,	      &dev_attr_online_chpids.attr,
	&dev_attr_shared_chpids.attr, &dev_attr_path_mode.attr,
	&dev_attr_pgid.attr,	      &dev_attr_io.attr,
	&dev_attr_modalias.attr,      NULL,
};
ATTRIBUTE_GROUPS(cv_device);

static int cv_bus_match(struct device *dev, struct device_driver *drv)
{
	return device_type(dev) == to_cv_driver(drv)->device_type;
}

static int cv_bus_uevent(struct device *dev, struct kobj_uevent_env *env)
{
	return add_uevent_var(env, "MODALIAS=" MODALIAS, device_type(dev));
}

static int cv_bus_probe(struct device *dev)
{
	return to_cv_driver(dev->driver)->probe(to_cv_device(dev));
}

static void cv_bus_remove(struct device *dev)
{
	to_cv_driver(dev->driver)->remove(to_cv_device(dev));
}

struct bus_type cv_bus = {
	.name = "ccw",
	.dev_groups = cv_device_groups,
	.match = cv_bus_match,
	.uevent = cv_bus_uevent,
	.probe = cv_bus_probe,
	.remove = cv_bus_remove,
};

int cv_driver_register(struct cv_driver *driver)
{
	driver->driver.bus = &cv_bus;
	return driver_register(&driver->driver);
}
EXPORT_SYMBOL_GPL(cv_driver_register);

void cv_driver_unregister(struct cv_driver *driver)
{
	driver_unregister(&driver->driver);
}
EXPORT_SYMBOL_GPL(cv_driver_unregister);

static void cv_device_release(struct device *dev)
{
	struct cv_device *cdev = to_cv_device(dev);

	dma_free_coherent(dev->parent, COMMAND_SIZE, cdev->command, cdev->command_dma);
	kfree(cdev);
}

struct cv_device *cv_device_alloc(struct cv_css *css, u32 sid)
{
	struct cv_device *cdev = kzalloc(sizeof(*cdev), GFP_KERNEL);

	if (!cdev)
		return NULL;
	cdev->command = dma_alloc_coherent(css->dev, COMMAND_SIZE, &cdev->command_dma, GFP_KERNEL);
	if (!cdev->command) {
		kfree(cdev);
		return NULL;
	}
	cdev->css = css;
	cdev->sid = sid;
	spin_lock_init(&cdev->lock);
	INIT_LIST_HEAD(&cdev->queue);

	device_initialize(&cdev->dev);
	cdev->dev.parent = css->dev;
	cdev->dev.bus = &cv_bus;
	cdev->dev.release = cv_device_release;
	cdev->dev.dma_parms = &cdev->dma_parms;
	cdev->dev.dma_mask = css->dev->dma_mask;
	cdev->dev.coherent_dma_mask = css->dev->coherent_dma_mask;
	return cdev;
}
