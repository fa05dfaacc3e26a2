// SPDX-License-Identifier: GPL-2.0-or-later
/* chanvisor's channel subsystem: its resources, its interruptions and its channel reports. */
#include <linux/dma-mapping.h>
#include <linux/interrupt.h>
#include <linux/io.h>
#include <linux/mod_devicetable.h>
#include <linux/platform_device.h>

#include "css.h"

#define CCW_ADDRESS_BITS 31

enum {
	RESOURCE_BOOT_INFO,
	RESOURCE_IO_AREA
};

static void take_interruptions(struct cv_css *css)
{
	cv_handler_t handler;
	struct cv_device *cdev;
	InterruptionCode code;

	while (cv_tpi(css, &code)) {
		cdev = xa_load(&css->devices, from_be32(code.sid) & SID_NUMBER);
		if (!cdev)
			continue;
		handler = READ_ONCE(cdev->adapter_interrupt);
		if (!(from_be32(code.identification) & INTERRUPTION_ADAPTER))
			cv_take_status(cdev);
		else if (handler)
			handler(cdev);
	}
}

/* The second look may take what the next interrupt announces, so an idle one is no fault. */
static irqreturn_t io_interrupt(int irq, void *css)
{
	take_interruptions(css);
	cv_enable_interruption(css);
	take_interruptions(css);
	return IRQ_HANDLED;
}

static bool is_concerned(const struct cv_device *cdev, u32 crw)
{
	unsigned int slot;

	if (crw & CRW_OVERFLOW)
		return true;
	if ((crw & CRW_SOURCE) != CRW_SOURCE_PATH)
		return (crw & CRW_SOURCE_ID) == (cdev->sid & SID_NUMBER);
	cv_for_each_slot(slot, cdev->schib.pmcw.pim)
		if (cdev->schib.pmcw.chpids[slot] == (crw & CRW_SOURCE_ID))
			return true;
	return false;
}

/* The line is not masked while the thread runs, as the I/O APIC would drop an edge. */
static irqreturn_t report_interrupt(int irq, void *css)
{
	return IRQ_WAKE_THREAD;
}

static irqreturn_t report_thread(int irq, void *data)
{
	struct cv_css *css = data;
	struct cv_device *cdev;
	unsigned long number;
	u32 crw;

	while (cv_stcrw(css, &crw) == CSS_CC_OK) {
		if ((crw & CRW_OVERFLOW) || (crw & CRW_SOURCE) == CRW_SOURCE_SUBCHANNEL)
			cv_survey(css);
		xa_for_each(&css->devices, number, cdev)
			if (is_concerned(cdev, crw))
				cv_paths_changed(cdev);
	}
	return IRQ_HANDLED;
}

static void *map_resource(struct platform_device *pdev, unsigned int index)
{
	struct resource *res = platform_get_resource(pdev, IORESOURCE_MEM, index);

	if (!res)
		return ERR_PTR(-ENODEV);
	return devm_memremap(&pdev->dev, res->start, resource_size(res), MEMREMAP_WB);
}

static int find_resources(struct cv_css *css, struct platform_device *pdev)
{
	css->boot = map_resource(pdev, RESOURCE_BOOT_INFO);
	if (IS_ERR(css->boot))
		return PTR_ERR(css->boot);
	css->area = map_resource(pdev, RESOURCE_IO_AREA);
	if (IS_ERR(css->area))
		return PTR_ERR(css->area);
	css->io_irq = platform_get_irq(pdev, CV_ISC);
	if (css->io_irq < 0)
		return css->io_irq;
	css->report_irq = platform_get_irq(pdev, GUEST_LINE_REPORT);
	if (css->report_irq < 0)
		return css->report_irq;

	if (dma_set_mask(css->dev, DMA_BIT_MASK(64)) ||
	    dma_set_coherent_mask(css->dev, DMA_BIT_MASK(CCW_ADDRESS_BITS)))
		return -EIO;
	css->call = dmam_alloc_coherent(css->dev, sizeof(*css->call), &css->call_dma, GFP_KERNEL);
	return css->call ? 0 : -ENOMEM;
}

static void free_workqueue(void *workqueue)
{
	destroy_workqueue(workqueue);
}

static int make_workqueue(struct cv_css *css)
{
	css->workqueue = alloc_workqueue(KBUILD_MODNAME, WQ_MEM_RECLAIM, 0);
	if (!css->workqueue)
		return -ENOMEM;
	return devm_add_action_or_reset(css->dev, free_workqueue, css->workqueue);
}

/* Registering waits for all devices, so that their names follow the order of the subchannels. */
static void scan(struct cv_css *css)
{
	cv_survey(css);
	flush_workqueue(css->workqueue);
	WRITE_ONCE(css->scanned, true);

	enable_irq(css->report_irq);
	irq_wake_thread(css->report_irq, css);
	queue_work(system_long_wq, &css->register_work);
	flush_work(&css->register_work);
}

static int cv_css_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct cv_css *css;
	int error;

	css = devm_kzalloc(dev, sizeof(*css), GFP_KERNEL);
	if (!css)
		return -ENOMEM;
	css->dev = dev;
	spin_lock_init(&css->lock);
	xa_init(&css->devices);
	INIT_WORK(&css->register_work, cv_register_devices);
	platform_set_drvdata(pdev, css);

	error = find_resources(css, pdev);
	if (error)
		return error;
	error = make_workqueue(css);
	if (error)
		return error;
	error = devm_request_irq(dev, css->io_irq, io_interrupt, 0, "cvcss-io", css);
	if (error)
		return error;
	cv_enable_interruption(css);
	error = devm_request_threaded_irq(dev, css->report_irq, report_interrupt, report_thread,
					  IRQF_NO_AUTOEN, "cvcss-report", css);
	if (error)
		return error;

	scan(css);
	return 0;
}

static int cv_css_remove(struct platform_device *pdev)
{
	struct cv_css *css = platform_get_drvdata(pdev);

	disable_irq(css->report_irq);
	cv_remove_devices(css);
	return 0;
}

static const struct acpi_device_id cv_css_ids[] = { { "CHNV0001" }, {} };
MODULE_DEVICE_TABLE(acpi, cv_css_ids);

/* It cannot be unbound, so it goes only with the module, after the drivers of its devices. */
static struct platform_driver cv_css_driver = {
	.driver.name = KBUILD_MODNAME,
	.driver.acpi_match_table = cv_css_ids,
	.driver.suppress_bind_attrs = true,
	.probe = cv_css_probe,
	.remove = cv_css_remove,
};

static int __init cv_css_init(void)
{
	int error = bus_register(&cv_bus);

	if (error)
		return error;
	error = platform_driver_register(&cv_css_driver);
	if (error)
		bus_unregister(&cv_bus);
	return error;
}
module_init(cv_css_init);

static void __exit cv_css_exit(void)
{
	platform_driver_unregister(&cv_css_driver);
	bus_unregister(&cv_bus);
}
module_exit(cv_css_exit);

MODULE_DESCRIPTION("chanvisor channel bus");
MODULE_LICENSE("GPL");
