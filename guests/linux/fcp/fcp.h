/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files of the SCSI host driver share. */
#ifndef CV_FCP_H
#define CV_FCP_H

#include <linux/completion.h>
#include <linux/dmapool.h>
#include <linux/mutex.h>
#include <linux/scatterlist.h>
#include <scsi/scsi_host.h>
#include <scsi/scsi_transport_fc.h>

#include "guests/linux/ccw.h"
#include "iosub/abi/fsf.h"
#include "iosub/abi/qdio.h"

#define FCP_TIMEOUT (30 * HZ)

struct fcp_adapter;

/**
 * struct fcp_request - an FSF request or a status read
 * @qtcb: NULL for a status read
 * @sg: its data, mapped. No segment crosses a page
 * @segments: how many
 * @type: SBAL_TYPE_*
 * @done: called once, in any context. Unanswered means that the queues were shut
 * @id: while the adapter has it; otherwise 0
 */
struct fcp_request {
	Qtcb *qtcb;
	dma_addr_t qtcb_dma;
	struct scatterlist *sg;
	unsigned int segments;
	u8 type;
	void (*done)(struct fcp_adapter *adapter, struct fcp_request *req, bool answered);
	u64 id;
};

struct fcp_status_read {
	struct fcp_request req;
	struct scatterlist sg;
	FsfStatusBuffer *buffer;
	bool posted;
};

/* A target port. It stays as long as the adapter, as its SCSI devices may outlast its absence. */
struct fcp_port {
	struct list_head entry;
	struct list_head luns;
	u64 wwpn;
	u64 wwnn;
	u32 d_id;
	u32 handle;
	bool listed;		/* by the name server */
	bool open;		/* as recovery last left it */
	bool online;		/* open, and no command has failed for want of it since */
	struct fc_rport *rport; /* recovery's own */
};

struct fcp_lun {
	struct list_head entry;
	struct fcp_port *port;
	u64 number; /* as FCP writes it */
	u32 handle;
	bool open;
};

struct fcp_queues {
	struct mutex mutex; /* for starting and stopping them */
	bool started;
	QdioBlocks *blocks;
	dma_addr_t blocks_dma;
	Ccw1 *ccw;
	struct cv_request activate;
	struct completion deactivated;
	unsigned int next_input; /* the interrupt handler's own */

	spinlock_t lock; /* guards the rest */
	bool up;
	unsigned int next_output;
	u32 sequence;
	u64 serial;
	DECLARE_BITMAP(taken, FSF_MAX_REQUESTS);
	struct fcp_request *requests[FSF_MAX_REQUESTS];
};

/* What the name server is asked, and answers. It fills two pages. */
struct fcp_directory {
	FcCtHeader reply;
	FcPortEntry entries[FC_SWITCH_PORTS];
	FcCtHeader request;
	Be32 scope;
};

struct fcp_adapter {
	struct cv_device *cdev;
	struct Scsi_Host *shost;
	struct dma_pool *qtcbs;
	struct fcp_queues queues;
	struct workqueue_struct *workqueue;
	struct delayed_work recovery;
	bool leaving;		    /* under queues.lock */
	wait_queue_head_t progress; /* of activation and recovery */

	/* Recovery's own. */
	struct fcp_status_read status_reads[FSF_STATUS_READS];
	struct fcp_directory *directory;
	dma_addr_t directory_dma;

	struct mutex mutex; /* guards the ports, their LUNs and all handles */
	struct list_head ports;
};

#define fcp_dev(adapter) (&(adapter)->cdev->dev)

/* qdio.c */
int fcp_queues_init(struct fcp_adapter *adapter);
int fcp_queues_start(struct fcp_adapter *adapter);
void fcp_queues_stop(struct fcp_adapter *adapter);
int fcp_enqueue(struct fcp_adapter *adapter, struct fcp_request *req);

/* fsf.c */
void fsf_prepare(Qtcb *qtcb, FsfCommand command);
void fsf_prepare_io(Qtcb *qtcb, const struct fcp_lun *lun, u32 direction);
int fsf_error(const Qtcb *qtcb);
int fsf_exchange_config(struct fcp_adapter *adapter);
int fsf_list_targets(struct fcp_adapter *adapter);
int fsf_open_port(struct fcp_adapter *adapter, struct fcp_port *port);
int fsf_open_lun(struct fcp_adapter *adapter, struct fcp_lun *lun);
void fsf_close_lun(struct fcp_adapter *adapter, struct fcp_lun *lun);
int fsf_abort(struct fcp_adapter *adapter, const struct fcp_lun *lun, u64 id);
int fsf_manage_tasks(struct fcp_adapter *adapter, const struct fcp_lun *lun, u8 function);

/* recovery.c */
int fcp_recovery_init(struct fcp_adapter *adapter);
void fcp_recovery_stop(struct fcp_adapter *adapter);
void fcp_recover(struct fcp_adapter *adapter);
struct fcp_port *fcp_find_port(struct fcp_adapter *adapter, u64 wwpn);

/* scsi.c */
extern struct scsi_host_template fcp_host_template;
extern struct fc_function_template fcp_transport_functions;

#endif
