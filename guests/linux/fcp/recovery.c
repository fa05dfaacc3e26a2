// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Discovery and error recovery are one job. Whatever has happened, it starts the queues if they
 * are down, asks the name server, opens what should be open, and tells the transport class.
 * Opening twice is harmless, so no event needs remembering.
 */
#include <linux/dma-mapping.h>

#include "fcp.h"

#define RETRY_DELAY HZ

static void schedule_recovery(struct fcp_adapter *adapter, unsigned long delay)
{
	unsigned long flags;

	spin_lock_irqsave(&adapter->queues.lock, flags);
	if (!adapter->leaving && delay)
		queue_delayed_work(adapter->workqueue, &adapter->recovery, delay);
	else if (!adapter->leaving)
		mod_delayed_work(adapter->workqueue, &adapter->recovery, 0);
	spin_unlock_irqrestore(&adapter->queues.lock, flags);
}

void fcp_recover(struct fcp_adapter *adapter)
{
	schedule_recovery(adapter, 0);
}

static void status_read_ended(struct fcp_adapter *adapter, struct fcp_request *req, bool answered)
{
	/* Pairs with post_status_reads(). */
	smp_store_release(&container_of(req, struct fcp_status_read, req)->posted, false);
	if (answered)
		fcp_recover(adapter);
}

static void report_notice(struct fcp_adapter *adapter, const FsfStatusBuffer *buffer)
{
	const FcStateChange *change = (const void *)buffer->payload;

	if (from_be32(buffer->type) != FSF_NOTICE_ELS)
		return;
	if (change->code == FC_ELS_RSCN)
		fc_host_post_event(adapter->shost, fc_get_event_number(), FCH_EVT_RSCN,
				   from_be32(change->id));
	else if (change->code == FC_ELS_RLIR)
		dev_warn(fcp_dev(adapter), "the fabric reports a link incident\n");
}

static int post_status_reads(struct fcp_adapter *adapter)
{
	struct fcp_status_read *read;
	int i, error = 0;

	for (i = 0; i < FSF_STATUS_READS && !error; i++) {
		read = &adapter->status_reads[i];
		if (smp_load_acquire(&read->posted)) /* see status_read_ended() */
			continue;
		report_notice(adapter, read->buffer);
		read->buffer->type = to_be32(0);
		read->posted = true;
		error = fcp_enqueue(adapter, &read->req);
		if (error)
			read->posted = false;
	}
	cv_siga(adapter->cdev);
	return error;
}

struct fcp_port *fcp_find_port(struct fcp_adapter *adapter, u64 wwpn)
{
	struct fcp_port *port;

	lockdep_assert_held(&adapter->mutex);

	list_for_each_entry(port, &adapter->ports, entry)
		if (port->wwpn == wwpn)
			return port;
	return NULL;
}

static int note_target(struct fcp_adapter *adapter, const FcPortEntry *entry)
{
	struct fcp_port *port = fcp_find_port(adapter, from_be64(entry->wwpn));

	if (!port) {
		port = kzalloc(sizeof(*port), GFP_NOIO);
		if (!port)
			return -ENOMEM;
		port->wwpn = from_be64(entry->wwpn);
		INIT_LIST_HEAD(&port->luns);
		list_add_tail(&port->entry, &adapter->ports);
	}
	port->d_id = from_be32(entry->id) & FC_ID_MASK;
	port->listed = true;
	return 0;
}

static int discover(struct fcp_adapter *adapter)
{
	int i, count = fsf_list_targets(adapter), error = min(count, 0);

	for (i = 0; i < count && !error; i++)
		error = note_target(adapter, &adapter->directory->entries[i]);
	return error;
}

/* A LUN that the guest has lost does not keep its port closed. */
static int open_port(struct fcp_adapter *adapter, struct fcp_port *port)
{
	int error = fsf_open_port(adapter, port);
	struct fcp_lun *lun;

	if (error)
		return error;
	list_for_each_entry(lun, &port->luns, entry) {
		error = fsf_open_lun(adapter, lun);
		if (error && error != -EACCES && error != -EBUSY)
			return error;
		WRITE_ONCE(lun->open, !error);
	}
	return 0;
}

static void set_open(struct fcp_port *port, bool open)
{
	port->open = open;
	smp_store_release(&port->online, open); /* after the handles, for fcp_queuecommand() */
}

static int restart_queues(struct fcp_adapter *adapter)
{
	struct fcp_port *port;

	list_for_each_entry(port, &adapter->ports, entry)
		set_open(port, false);
	return fcp_queues_start(adapter);
}

static void set_link(struct fcp_adapter *adapter, bool up)
{
	struct Scsi_Host *shost = adapter->shost;
	enum fc_port_state before = fc_host_port_state(shost);

	fc_host_port_state(shost) = up ? FC_PORTSTATE_ONLINE : FC_PORTSTATE_LINKDOWN;
	if (fc_host_port_state(shost) == before)
		return;
	fc_host_post_event(shost, fc_get_event_number(), up ? FCH_EVT_LINKUP : FCH_EVT_LINKDOWN, 0);
	if (!up || before != FC_PORTSTATE_UNKNOWN)
		dev_notice(fcp_dev(adapter), "the link is %s\n", up ? "up" : "down");
}

/* Returns false if trying again might help. The return of a link brings its own notice. */
static bool reconnect(struct fcp_adapter *adapter)
{
	struct fcp_port *port;
	bool settled = true;
	int error = 0;

	list_for_each_entry(port, &adapter->ports, entry)
		port->listed = false;
	if (!READ_ONCE(adapter->queues.up))
		error = restart_queues(adapter);
	if (!error) {
		settled = !post_status_reads(adapter);
		error = fsf_exchange_config(adapter);
	}
	set_link(adapter, !error);
	if (!error)
		error = discover(adapter);

	list_for_each_entry(port, &adapter->ports, entry) {
		set_open(port, port->listed && !open_port(adapter, port));
		settled &= port->open == port->listed;
	}
	return settled && (!error || (error == -ENOLINK && READ_ONCE(adapter->queues.up)));
}

/* Deleting a remote port only blocks it, until its fast_io_fail_tmo or dev_loss_tmo runs out. */
static bool publish(struct fcp_adapter *adapter, struct fcp_port *port)
{
	struct fc_rport_identifiers ids = {
		.node_name = port->wwnn,
		.port_name = port->wwpn,
		.port_id = port->d_id,
		.roles = FC_PORT_ROLE_FCP_TARGET,
	};

	if (port->rport && !port->open) {
		fc_remote_port_delete(port->rport);
		port->rport = NULL;
	} else if (!port->rport && port->open) {
		port->rport = fc_remote_port_add(adapter->shost, 0, &ids);
		if (!port->rport)
			return false;
		port->rport->supported_classes = FC_COS_CLASS3;
		port->rport->maxframe_size = FC_FRAME_PAYLOAD;
	}
	return true;
}

static void recover(struct work_struct *work)
{
	struct fcp_adapter *adapter = container_of(work, struct fcp_adapter, recovery.work);
	struct fcp_port *port;
	bool settled;

	mutex_lock(&adapter->mutex);
	settled = reconnect(adapter);
	mutex_unlock(&adapter->mutex);

	/* Unlocked, as the transport class may wait for LUNs to close. Only we change the list. */
	list_for_each_entry(port, &adapter->ports, entry)
		settled &= publish(adapter, port);
	wake_up(&adapter->progress);
	if (!settled)
		schedule_recovery(adapter, RETRY_DELAY);
}

static void free_recovery(void *data)
{
	struct fcp_adapter *adapter = data;
	struct fcp_port *port, *next;

	destroy_workqueue(adapter->workqueue);
	list_for_each_entry_safe(port, next, &adapter->ports, entry)
		kfree(port);
}

static int init_status_read(struct fcp_adapter *adapter, struct fcp_status_read *read)
{
	sg_init_table(&read->sg, 1);
	sg_dma_len(&read->sg) = sizeof(*read->buffer);
	read->buffer = dmam_alloc_coherent(fcp_dev(adapter), sizeof(*read->buffer),
					   &sg_dma_address(&read->sg), GFP_KERNEL);
	read->req = (struct fcp_request){
		.sg = &read->sg,
		.segments = 1,
		.type = SBAL_TYPE_STATUS,
		.done = status_read_ended,
	};
	return read->buffer ? 0 : -ENOMEM;
}

int fcp_recovery_init(struct fcp_adapter *adapter)
{
	struct device *dev = fcp_dev(adapter);
	int i;

	mutex_init(&adapter->mutex);
	INIT_LIST_HEAD(&adapter->ports);
	INIT_DELAYED_WORK(&adapter->recovery, recover);
	init_waitqueue_head(&adapter->progress);
	for (i = 0; i < FSF_STATUS_READS; i++)
		if (init_status_read(adapter, &adapter->status_reads[i]))
			return -ENOMEM;
	adapter->directory = dmam_alloc_coherent(dev, sizeof(*adapter->directory),
						 &adapter->directory_dma, GFP_KERNEL);
	if (!adapter->directory)
		return -ENOMEM;

	/* Not WQ_MEM_RECLAIM: adding a remote port flushes a queue that is not. */
	adapter->workqueue = alloc_ordered_workqueue("cvfcp-%s", 0, dev_name(dev));
	if (!adapter->workqueue)
		return -ENOMEM;
	return devm_add_action_or_reset(dev, free_recovery, adapter);
}

void fcp_recovery_stop(struct fcp_adapter *adapter)
{
	spin_lock_irq(&adapter->queues.lock);
	adapter->leaving = true;
	spin_unlock_irq(&adapter->queues.lock);
	cancel_delayed_work_sync(&adapter->recovery);
}
