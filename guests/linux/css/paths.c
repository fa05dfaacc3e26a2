// SPDX-License-Identifier: GPL-2.0-or-later
/* Path verification: which paths work, what device they lead to, and its path group. */
#include "css.h"

static unsigned int no_path_timeout = 30;
module_param(no_path_timeout, uint, 0644);
MODULE_PARM_DESC(no_path_timeout, "Seconds that I/O waits after a device has lost its last path");

static int set_pgid(struct cv_device *cdev, unsigned int slot, u8 control)
{
	PgidData data = { .control = control };

	memcpy(data.id, cdev->pgid, sizeof(data.id));
	return cv_run_on_path(cdev, slot, CCW_SET_PGID, &data, sizeof(data));
}

static int establish(struct cv_device *cdev, unsigned int slot, enum cv_path_mode mode)
{
	return set_pgid(cdev, slot, SPID_ESTABLISH | (mode == CV_MULTIPATH ? SPID_MULTIPATH : 0));
}

static void disband(struct cv_device *cdev, u8 paths)
{
	unsigned int slot;

	cv_for_each_slot(slot, paths)
		if (!set_pgid(cdev, slot, SPID_DISBAND))
			return;
}

static unsigned int slot_of_lowest_chpid(const struct cv_device *cdev, u8 paths)
{
	const u8 *chpids = cdev->schib.pmcw.chpids;
	unsigned int slot, lowest = CSS_PATH_SLOTS;

	cv_for_each_slot(slot, paths)
		if (lowest == CSS_PATH_SLOTS || chpids[slot] < chpids[lowest])
			lowest = slot;
	return lowest;
}

/*
 * All paths or none. Where no identifier is prescribed, going by CHPID and stopping at the first
 * rejection keeps two rival guests from each taking some of the paths.
 */
static bool try_mode(struct cv_device *cdev, u8 *paths, enum cv_path_mode mode)
{
	u8 left = *paths, grouped = 0;

	while (left) {
		unsigned int slot = slot_of_lowest_chpid(cdev, left);
		int error = establish(cdev, slot, mode);

		if (error == -EREMOTEIO) {
			disband(cdev, grouped);
			return false;
		}
		if (!error)
			grouped |= css_bit(slot);
		left &= ~css_bit(slot);
	}
	cdev->mode = mode;
	*paths = grouped;
	return true;
}

static bool wants_group(const struct cv_device *cdev)
{
	const u8 *extensions = cv_find_ciw(cdev, CIW_EXTENSIONS);

	return (cdev->css->boot->flags & BOOT_PATH_GROUPS) &&
	       !(cv_subchannel_flags(cdev) & SUBCHANNEL_QDIO) &&
	       !(extensions && (extensions[CIW_FLAGS] & EXTENSION_NO_GROUPING));
}

static int modify(struct cv_device *cdev, u16 flags)
{
	Pmcw *pmcw = &cdev->schib.pmcw;

	pmcw->flags = to_be16(PMCW_DEVNO_VALID | CV_ISC << PMCW_ISC_SHIFT | flags);
	pmcw->characteristics = to_be32(PMCW_CONCURRENT_SENSE);
	return cv_msch(cdev) == CSS_CC_OK ? 0 : -EIO;
}

static u8 group(struct cv_device *cdev, u8 paths)
{
	if (cdev->css->boot->os_type == 2 && try_mode(cdev, &paths, CV_MULTIPATH))
		modify(cdev, PMCW_ENABLED | PMCW_MULTIPATH);
	else if (!try_mode(cdev, &paths, CV_SINGLE_PATH))
		dev_warn(&cdev->dev, "its paths belong to another path group; running ungrouped\n");
	return paths;
}

/* These two return the paths that are fit for use. */
static u8 recognize(struct cv_device *cdev, u8 paths)
{
	unsigned int slot;

	cv_for_each_slot(slot, paths) {
		if (cv_run_on_path(cdev, slot, CCW_SENSE_ID, cdev->sense_id, CV_SENSE_ID_SIZE))
			continue;
		if (wants_group(cdev))
			paths = group(cdev, paths);
		smp_store_release(&cdev->recognized, true); /* for awaits_registering() */
		return paths;
	}
	return 0;
}

/* A path that failed has left the group, even if it is back. Establishing again is harmless. */
static u8 regroup(struct cv_device *cdev, u8 paths)
{
	unsigned int slot;

	cv_for_each_slot(slot, paths)
		if (cdev->mode != CV_UNGROUPED && establish(cdev, slot, cdev->mode))
			paths &= ~css_bit(slot);
	return paths;
}

static void report_change(struct cv_device *cdev, u8 paths)
{
	unsigned int slot;

	cv_for_each_slot(slot, paths ^ cdev->paths)
		dev_notice(&cdev->dev, "path %02x is %s\n", cdev->schib.pmcw.chpids[slot],
			   paths & css_bit(slot) ? "back" : "lost");
}

/* With no path left, the work runs once more when it is time to fail the waiting requests. */
static void end_verification(struct cv_device *cdev, u8 paths)
{
	spin_lock_irq(&cdev->lock);
	if (cdev->paths && !paths)
		cdev->give_up_at = jiffies + (unsigned long)no_path_timeout * HZ;
	cdev->paths = paths;
	cdev->verifying = false;
	if (!paths && !cdev->stopped && time_before(jiffies, cdev->give_up_at))
		queue_delayed_work(cdev->css->workqueue, &cdev->verify_work,
				   cdev->give_up_at - jiffies);
	cv_advance(cdev);
	spin_unlock_irq(&cdev->lock);
}

static bool begin_verification(struct cv_device *cdev)
{
	bool verifying;

	spin_lock_irq(&cdev->lock);
	verifying = cdev->verifying;
	if (verifying)
		cdev->verify_due = false;
	spin_unlock_irq(&cdev->lock);
	return verifying;
}

static void verify(struct work_struct *work)
{
	struct cv_device *cdev = container_of(work, struct cv_device, verify_work.work);
	struct cv_css *css = cdev->css;
	bool known = cdev->recognized;
	u8 paths = 0;

	if (!begin_verification(cdev)) {
		cv_paths_changed(cdev);
		return;
	}
	if (cv_stsch(cdev, NULL) == CSS_CC_OK)
		paths = cdev->schib.pmcw.pam & cdev->schib.pmcw.pom;
	paths = known ? regroup(cdev, paths) : recognize(cdev, paths);
	if (known)
		report_change(cdev, paths);
	end_verification(cdev, paths);
	if (!known && READ_ONCE(css->scanned))
		queue_work(system_long_wq, &css->register_work);
}

/* Verification begins as soon as the subchannel is idle, and other requests wait for it. */
void cv_paths_changed(struct cv_device *cdev)
{
	spin_lock_irq(&cdev->lock);
	cdev->verify_due = true;
	cv_advance(cdev);
	spin_unlock_irq(&cdev->lock);
}

static void choose_pgid(struct cv_device *cdev, const SubchannelInfo *info)
{
	const BootInfo *boot = cdev->css->boot;

	if (info->prescribed) {
		memcpy(cdev->pgid, info->pgid, sizeof(cdev->pgid));
		return;
	}
	cdev->pgid[0] = PGID_KIND_OWN;
	memcpy(cdev->pgid + 1, boot->cpu_id, sizeof(boot->cpu_id));
	store_be16(cdev->pgid + 1 + sizeof(boot->cpu_id), boot->sysid);
}

/* Does the handshake, names the device and enables its subchannel. */
int cv_paths_init(struct cv_device *cdev)
{
	SubchannelInfo info;

	INIT_DELAYED_WORK(&cdev->verify_work, verify);
	cdev->give_up_at = jiffies;
	if (cv_stsch(cdev, &info) != CSS_CC_OK)
		return -ENODEV;

	cdev->read_only = info.flags & DEVICE_READ_ONLY;
	choose_pgid(cdev, &info);
	return dev_set_name(&cdev->dev, "0.%x.%04x", (cdev->sid & SID_SSID) >> SID_SSID_SHIFT,
			    from_be16(cdev->schib.pmcw.devno)) ?:
		       modify(cdev, PMCW_ENABLED);
}

/* Leaves the subchannel as it was at boot. The device has no driver any more. */
void cv_paths_stop(struct cv_device *cdev)
{
	spin_lock_irq(&cdev->lock);
	cdev->stopped = true;
	spin_unlock_irq(&cdev->lock);
	cancel_delayed_work_sync(&cdev->verify_work);

	if (cdev->mode != CV_UNGROUPED)
		disband(cdev, cdev->paths);
	modify(cdev, 0);
}
