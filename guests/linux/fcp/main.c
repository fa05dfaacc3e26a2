// SPDX-License-Identifier: GPL-2.0-or-later
/* A SCSI host for each of chanvisor's virtual FCP adapters. */
#include <scsi/scsi_device.h>

#include "fcp.h"

#define QTCB_ALIGNMENT 64 /* a cache line, as the host writes to it */

static struct scsi_transport_template *fcp_transport;

static int add_host(struct fcp_adapter *adapter)
{
	struct Scsi_Host *shost = scsi_host_alloc(&fcp_host_template, sizeof(adapter));
	struct device *dev = fcp_dev(adapter);
	int error;

	if (!shost)
		return -ENOMEM;
	*(struct fcp_adapter **)shost_priv(shost) = adapter;
	shost->transportt = fcp_transport;
	shost->max_id = FC_SWITCH_PORTS;
	shost->max_lun = U16_MAX;
	shost->max_cmd_len = sizeof_field(FcpCommand, cdb);
	error = scsi_add_host(shost, dev);
	if (error) {
		scsi_host_put(shost);
		return error;
	}
	fc_host_supported_classes(shost) = FC_COS_CLASS3;
	fc_host_maxframe_size(shost) = FC_FRAME_PAYLOAD;
	adapter->shost = shost;
	return 0;
}

static int fcp_probe(struct cv_device *cdev)
{
	struct device *dev = &cdev->dev;
	struct fcp_adapter *adapter;
	int error;

	adapter = devm_kzalloc(dev, sizeof(*adapter), GFP_KERNEL);
	if (!adapter)
		return -ENOMEM;
	adapter->cdev = cdev;
	dev_set_drvdata(dev, adapter);
	adapter->qtcbs = dmam_pool_create("qtcb", dev, sizeof(Qtcb), QTCB_ALIGNMENT, QDIO_PAGE);
	if (!adapter->qtcbs)
		return -ENOMEM;
	error = fcp_queues_init(adapter) ?: fcp_recovery_init(adapter) ?: add_host(adapter);
	if (error)
		return error;

	/* The LUNs that are there now have been found when loading the module ends. */
	fcp_recover(adapter);
	flush_delayed_work(&adapter->recovery);
	scsi_flush_work(adapter->shost);
	return 0;
}

static void fcp_remove(struct cv_device *cdev)
{
	struct fcp_adapter *adapter = dev_get_drvdata(&cdev->dev);
	struct scsi_device *sdev;

	/* While the ports are still there, so that the disks can empty their caches. */
	shost_for_each_device(sdev, adapter->shost)
		if (sdev->sdev_state == SDEV_RUNNING && READ_ONCE(adapter->queues.up))
			scsi_remove_device(sdev);
	fcp_recovery_stop(adapter);
	if (!READ_ONCE(adapter->queues.up)) /* then no answer comes to the commands in flight */
		fcp_queues_stop(adapter);
	fc_remove_host(adapter->shost);
	scsi_remove_host(adapter->shost);
	fcp_queues_stop(adapter);
	scsi_host_put(adapter->shost);
}

static struct cv_driver fcp_driver = {
	.driver.name = KBUILD_MODNAME,
	.driver.owner = THIS_MODULE,
	.device_type = QDIO_FCP_DEVICE_TYPE,
	.probe = fcp_probe,
	.remove = fcp_remove,
};

static int __init fcp_init(void)
{
	int error;

	fcp_transport = fc_attach_transport(&fcp_transport_functions);
	if (!fcp_transport)
		return -ENOMEM;
	error = cv_driver_register(&fcp_driver);
	if (error)
		fc_release_transport(fcp_transport);
	return error;
}
module_init(fcp_init);

static void __exit fcp_exit(void)
{
	cv_driver_unregister(&fcp_driver);
	fc_release_transport(fcp_transport);
}
module_exit(fcp_exit);

MODULE_ALIAS("cvccw:1732");
MODULE_DESCRIPTION("chanvisor virtual FCP adapter");
MODULE_LICENSE("GPL");
