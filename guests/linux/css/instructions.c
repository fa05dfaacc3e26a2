// SPDX-License-Identifier: GPL-2.0-or-later
/* The I/O instructions: on shared memory where the subchannel is dedicated, or by hypercall. */
#include <linux/io.h>

#include "css.h"
#include "iosub/abi/instructions.h"

#define ENABLE_COUNTER_STEP 0x100

#define CALL_ADDRESS(css, member) ((css)->call_dma + offsetof(struct cv_call, member))

static s64 hypercall(struct cv_css *css, u64 function, u64 first, u64 second, u64 third)
{
	lockdep_assert_held(&css->lock);

	css->call->call = (Hypercall){ function, { first, second, third } };
	wmb(); /* the VMM reads the block during the port write */
	outl(CALL_ADDRESS(css, call), PORT_HYPERCALL);
	rmb(); /* and has answered when that ends */
	return css->call->call.result;
}

static CssCc ask_vmm(struct cv_css *css, u64 function, u32 sid, void *operand, size_t size,
		     u64 third)
{
	s64 result;

	if (size)
		memcpy(css->call->operand, operand, size);
	result = hypercall(css, function, sid, CALL_ADDRESS(css, operand), third);
	if (size)
		memcpy(operand, css->call->operand, size);
	return result < 0 ? CSS_OPERAND_EXCEPTION : result;
}

static SubchannelBlock *block_of(const struct cv_device *cdev)
{
	return &cdev->css->area->subchannels[cdev->sid & SID_NUMBER];
}

u8 cv_subchannel_flags(const struct cv_device *cdev)
{
	return block_of(cdev)->setup.flags;
}

static CssCc execute_directly(IoArea *area, SubchannelBlock *block, u64 function, void *operand)
{
	switch (function) {
	case HYPERCALL_SSCH:
		return io_ssch(area, block, operand);
	case HYPERCALL_TSCH:
		return io_tsch(area, block, operand);
	case HYPERCALL_CSCH:
		return io_csch(area, block);
	default:
		return io_siga(area, block);
	}
}

static CssCc execute(struct cv_device *cdev, u64 function, void *operand, size_t size)
{
	struct cv_css *css = cdev->css;
	SubchannelBlock *block = block_of(cdev);
	IoLane *lane = &css->area->lanes[block->setup.lane];
	unsigned long flags;
	bool signalled;
	u64 signals;
	CssCc cc;

	spin_lock_irqsave(&css->lock, flags);
	signals = lane->position.signals;
	if (READ_ONCE(cdev->gone))
		cc = CSS_CC_NOT_OPERATIONAL;
	else if (block->setup.flags & SUBCHANNEL_SIMULATED)
		cc = ask_vmm(css, function, cdev->sid, operand, size, 0);
	else
		cc = execute_directly(css->area, block, function, operand);
	signalled = lane->position.signals != signals;
	spin_unlock_irqrestore(&css->lock, flags);

	/* No fence: before an IOP sleeps, it has the host run one for us. */
	if (signalled && READ_ONCE(lane->asleep))
		outl(block->setup.lane, PORT_DOORBELL);
	return cc;
}

CssCc cv_ssch(struct cv_device *cdev, Orb *orb)
{
	return execute(cdev, HYPERCALL_SSCH, orb, sizeof(*orb));
}

CssCc cv_tsch(struct cv_device *cdev, Irb *irb)
{
	return execute(cdev, HYPERCALL_TSCH, irb, sizeof(*irb));
}

CssCc cv_csch(struct cv_device *cdev)
{
	return execute(cdev, HYPERCALL_CSCH, NULL, 0);
}

CssCc cv_siga(struct cv_device *cdev)
{
	return execute(cdev, HYPERCALL_SIGA, NULL, 0);
}
EXPORT_SYMBOL_GPL(cv_siga);

/* Brings cdev->schib up to date. This is also the second handshake. */
CssCc cv_stsch(struct cv_device *cdev, SubchannelInfo *info)
{
	struct cv_css *css = cdev->css;
	CssCc cc;

	spin_lock_irq(&css->lock);
	cc = ask_vmm(css, HYPERCALL_STSCH, cdev->sid, &cdev->schib, sizeof(cdev->schib),
		     CALL_ADDRESS(css, info));
	if (info)
		*info = css->call->info;
	spin_unlock_irq(&css->lock);
	return cc;
}

CssCc cv_msch(struct cv_device *cdev)
{
	struct cv_css *css = cdev->css;
	CssCc cc = CSS_CC_NOT_OPERATIONAL;

	spin_lock_irq(&css->lock);
	if (!READ_ONCE(cdev->gone))
		cc = ask_vmm(css, HYPERCALL_MSCH, cdev->sid, &cdev->schib, sizeof(cdev->schib), 0);
	spin_unlock_irq(&css->lock);
	return cc;
}

CssCc cv_stcrw(struct cv_css *css, u32 *crw)
{
	CssCc cc;

	spin_lock_irq(&css->lock);
	cc = hypercall(css, HYPERCALL_STCRW, CALL_ADDRESS(css, operand), 0, 0);
	*crw = load_be32(css->call->operand);
	spin_unlock_irq(&css->lock);
	return cc;
}

/* The first handshake. Its answer stays in css->call->paths. */
int cv_query_paths(struct cv_css *css)
{
	s64 result;

	spin_lock_irq(&css->lock);
	result = hypercall(css, HYPERCALL_QUERY_PATHS, CALL_ADDRESS(css, paths),
			   sizeof(css->call->paths), 0);
	spin_unlock_irq(&css->lock);
	return result < 0 ? -EIO : 0;
}

static bool take_from_lane(struct cv_css *css, IoLane *lane, InterruptionCode *code)
{
	SubchannelBlock *block;

	while ((block = io_tpi_candidate(css->area, lane, CV_ISC))) {
		if (!(block->setup.flags & SUBCHANNEL_SIMULATED)) {
			if (io_tpi_take(block, CV_ISC, code))
				return true;
		} else if (ask_vmm(css, HYPERCALL_TPI, block->setup.sid, code, sizeof(*code),
				   CV_ISC) == 1) {
			return true;
		}
	}
	return false;
}

/* For the interrupt handler. Lanes take turns, so that a busy IOP cannot hide another. */
bool cv_tpi(struct cv_css *css, InterruptionCode *code)
{
	unsigned int i, lanes = css->area->lane_count;
	bool taken = false;

	spin_lock(&css->lock);
	for (i = 0; i < lanes && !taken; i++) {
		css->last_lane = (css->last_lane + 1) % lanes;
		taken = take_from_lane(css, &css->area->lanes[css->last_lane], code);
	}
	spin_unlock(&css->lock);
	return taken;
}

/* Allows one more interrupt. What became pending before that raises none. */
void cv_enable_interruption(struct cv_css *css)
{
	u32 counter = round_down(css->area->enabled + ENABLE_COUNTER_STEP, ENABLE_COUNTER_STEP);

	virt_store_mb(css->area->enabled, counter | css_bit(CV_ISC));
}
