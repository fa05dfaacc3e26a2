// SPDX-License-Identifier: GPL-2.0-or-later
/* The request and response queues. */
#include <linux/dma-mapping.h>

#include "fcp.h"

#define SETUP_TIMEOUT (5 * HZ)

/* An identifier is a slot of the table under a serial number, so that none comes twice. */
static unsigned int slot_of(u64 id)
{
	return id % FSF_MAX_REQUESTS;
}

static bool has_room(const struct fcp_queues *queues, unsigned int sbals)
{
	const Slsb *slsb = &queues->blocks->output.slsb;

	while (sbals--)
		if (!(slsb_get(slsb, qdio_next(queues->next_output, sbals)) & SLSB_PROGRAM))
			return false;
	return true;
}

/* Sets the entry that is the `index`th of the request's `count`. */
static void set_entry(struct fcp_queues *queues, unsigned int index, unsigned int count, u8 type,
		      u64 address, u32 length)
{
	unsigned int sbal = qdio_next(queues->next_output, index / QDIO_ENTRIES);
	unsigned int at = index % QDIO_ENTRIES;
	Sbale entry = { .length = to_be32(length), .address = to_be64(address) };

	if (at == QDIO_ENTRIES - 1 || index == count - 1)
		entry.flags = SBALE_LAST;
	if (!at)
		entry.sbal_flags = type | (index ? 0 : SBAL_COMMAND) |
				   (count - index > QDIO_ENTRIES ? SBAL_MORE : 0);
	queues->blocks->output.sbals[sbal].entries[at] = entry;
}

static void write_request(struct fcp_queues *queues, struct fcp_request *req, unsigned int count)
{
	struct scatterlist *sg;
	unsigned int i;

	if (req->qtcb) {
		req->qtcb->prefix.request_id = to_be64(req->id);
		req->qtcb->prefix.sequence = to_be32(queues->sequence++);
		req->qtcb->header.request_handle = to_be64(req->id);
	}
	set_entry(queues, QDIO_ENTRY_ID, count, req->type, req->id, 0);
	set_entry(queues, QDIO_ENTRY_QTCB, count, req->type, req->qtcb_dma,
		  req->qtcb ? sizeof(Qtcb) : 0);
	for_each_sg(req->sg, sg, req->segments, i)
		set_entry(queues, QDIO_ENTRY_DATA + i, count, req->type, sg_dma_address(sg),
			  sg_dma_len(sg));
}

static int enqueue_locked(struct fcp_queues *queues, struct fcp_request *req)
{
	unsigned int slot = find_first_zero_bit(queues->taken, FSF_MAX_REQUESTS);
	unsigned int count = QDIO_ENTRY_DATA + req->segments;
	unsigned int i, sbals = DIV_ROUND_UP(count, QDIO_ENTRIES);

	if (!queues->up)
		return -ESHUTDOWN;
	if (slot == FSF_MAX_REQUESTS || !has_room(queues, sbals))
		return -EBUSY;

	__set_bit(slot, queues->taken);
	queues->requests[slot] = req;
	WRITE_ONCE(req->id, ++queues->serial * FSF_MAX_REQUESTS + slot);
	write_request(queues, req, count);

	/* The first comes last, so that the adapter never meets half a chain. */
	for (i = sbals; i--;)
		slsb_set(&queues->blocks->output.slsb, qdio_next(queues->next_output, i),
			 SLSB_OUTPUT_PRIMED);
	queues->next_output = qdio_next(queues->next_output, sbals);
	return 0;
}

/* The caller follows it, or a batch of them, with cv_siga(). */
int fcp_enqueue(struct fcp_adapter *adapter, struct fcp_request *req)
{
	struct fcp_queues *queues = &adapter->queues;
	unsigned long flags;
	int error;

	spin_lock_irqsave(&queues->lock, flags);
	error = enqueue_locked(queues, req);
	spin_unlock_irqrestore(&queues->lock, flags);
	return error;
}

static void end_request(struct fcp_adapter *adapter, u64 id, bool answered)
{
	struct fcp_queues *queues = &adapter->queues;
	unsigned int slot = slot_of(id);
	struct fcp_request *req;
	unsigned long flags;

	spin_lock_irqsave(&queues->lock, flags);
	req = test_bit(slot, queues->taken) ? queues->requests[slot] : NULL;
	if (req && req->id == id) {
		__clear_bit(slot, queues->taken);
		WRITE_ONCE(req->id, 0);
	} else {
		req = NULL;
	}
	spin_unlock_irqrestore(&queues->lock, flags);

	if (req)
		req->done(adapter, req, answered);
	else
		dev_err_ratelimited(fcp_dev(adapter), "a response to no request: %llx\n", id);
}

static void take_responses(struct cv_device *cdev)
{
	struct fcp_adapter *adapter = dev_get_drvdata(&cdev->dev);
	struct fcp_queues *queues = &adapter->queues;
	QdioQueue *input = &queues->blocks->input;
	unsigned int i, taken;

	for (taken = 0; slsb_get(&input->slsb, queues->next_input) == SLSB_INPUT_PRIMED; taken++) {
		const Sbale *entries = input->sbals[queues->next_input].entries;

		for (i = 0; i < ARRAY_SIZE(input->sbals->entries); i++) {
			end_request(adapter, from_be64(entries[i].address), true);
			if (entries[i].flags & SBALE_LAST)
				break;
		}
		slsb_set(&input->slsb, queues->next_input, SLSB_INPUT_EMPTY);
		queues->next_input = qdio_next(queues->next_input, 1);
	}
	if (taken >= QDIO_BUFFERS) /* the adapter may be waiting for a buffer */
		cv_siga(cdev);
	if (!READ_ONCE(queues->up))
		wake_up(&adapter->progress);
}

/* Returns whether they were up. */
static bool mark_down(struct fcp_queues *queues)
{
	unsigned long flags;
	bool was_up;

	spin_lock_irqsave(&queues->lock, flags);
	was_up = queues->up;
	queues->up = false;
	spin_unlock_irqrestore(&queues->lock, flags);
	return was_up;
}

/* Activate Queues lasts as long as the queues work. */
static void activate_ended(struct cv_request *req)
{
	struct fcp_adapter *adapter = container_of(req, struct fcp_adapter, queues.activate);

	complete_all(&adapter->queues.deactivated);
	if (mark_down(&adapter->queues))
		fcp_recover(adapter);
}

static void stop_locked(struct fcp_adapter *adapter)
{
	struct fcp_queues *queues = &adapter->queues;
	unsigned int slot;

	if (!queues->started)
		return;
	mark_down(queues);
	cv_cancel(adapter->cdev, &queues->activate);
	wait_for_completion(&queues->deactivated);
	cv_set_adapter_handler(adapter->cdev, NULL);
	queues->started = false;

	for_each_set_bit(slot, queues->taken, FSF_MAX_REQUESTS)
		end_request(adapter, queues->requests[slot]->id, false);
}

/* Afterwards every request has ended, and every handle is void. */
void fcp_queues_stop(struct fcp_adapter *adapter)
{
	mutex_lock(&adapter->queues.mutex);
	stop_locked(adapter);
	mutex_unlock(&adapter->queues.mutex);
}

static int set_command(struct fcp_adapter *adapter, u8 ciw_type, u32 address)
{
	const u8 *ciw = cv_find_ciw(adapter->cdev, ciw_type);

	if (!ciw)
		return -EOPNOTSUPP;
	*adapter->queues.ccw = ccw1(ciw[CIW_COMMAND], CCW_SLI, load_be16(ciw + 2), address);
	return 0;
}

static int establish(struct fcp_adapter *adapter)
{
	struct fcp_queues *queues = &adapter->queues;
	struct cv_request req = { .program = queues->activate.program };

	qdio_describe(queues->blocks, queues->blocks_dma);
	queues->next_input = 0;
	queues->next_output = 0;
	queues->sequence = 0;
	return set_command(adapter, QDIO_CIW_ESTABLISH, queues->blocks_dma) ?:
		       cv_run(adapter->cdev, &req, SETUP_TIMEOUT);
}

static int activate(struct fcp_adapter *adapter)
{
	struct fcp_queues *queues = &adapter->queues;
	struct cv_device *cdev = adapter->cdev;
	int error = set_command(adapter, QDIO_CIW_ACTIVATE, 0);

	if (error)
		return error;
	queues->started = true;
	reinit_completion(&queues->deactivated);
	cv_set_adapter_handler(cdev, take_responses);
	cv_submit(cdev, &queues->activate);
	if (!wait_event_timeout(adapter->progress, cv_siga(cdev) == CSS_CC_OK, SETUP_TIMEOUT))
		return -ETIMEDOUT;

	spin_lock_irq(&queues->lock);
	queues->up = !completion_done(&queues->deactivated);
	error = queues->up ? 0 : -ENOLINK;
	spin_unlock_irq(&queues->lock);
	return error;
}

int fcp_queues_start(struct fcp_adapter *adapter)
{
	int error;

	mutex_lock(&adapter->queues.mutex);
	stop_locked(adapter);
	error = establish(adapter) ?: activate(adapter);
	mutex_unlock(&adapter->queues.mutex);
	return error;
}

int fcp_queues_init(struct fcp_adapter *adapter)
{
	struct fcp_queues *queues = &adapter->queues;
	struct device *dev = fcp_dev(adapter);

	mutex_init(&queues->mutex);
	spin_lock_init(&queues->lock);
	init_completion(&queues->deactivated);
	queues->activate.flags = CV_ONCE;
	queues->activate.done = activate_ended;
	queues->blocks =
		dmam_alloc_coherent(dev, sizeof(QdioBlocks), &queues->blocks_dma, GFP_KERNEL);
	queues->ccw = dmam_alloc_coherent(dev, sizeof(Ccw1), &queues->activate.program, GFP_KERNEL);
	return queues->blocks && queues->ccw ? 0 : -ENOMEM;
}
