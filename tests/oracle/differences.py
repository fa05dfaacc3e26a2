"""The known kinds of difference from Hercules 3.13. docs/channel-programs.md gives the reasons.

A mask hides a few named fields, and the rest must agree. At a divergence the two machines take
different ways, so nothing after it is comparable; each is recognised by what chanvisor ran.
"""

from dataclasses import replace

from generate import CD, ORIGIN

TIC = 0x08
UNIT_EXCEPTION, UNIT_CHECK, MODIFIER = 0x01, 0x02, 0x40
PCI, LENGTH, PROGRAM_CHECK = 0x80, 0x40, 0x20

# The bytes of each reply that name the maker, the model's features or the path.
OWN_BYTES = {
    0x64: {*range(6, 10), *range(51, 57), *range(60, 64)},
    0xFA: {0, 4, 5, *range(13, 33), *range(45, 65), *range(77, 96), *range(109, 128), 226, 227,
           *range(232, 244)},
    0x54: {38, 39},
    0x34: {0},
    0x3E: set(range(4, 56)),
}


class Run:
    """What chanvisor did with a program."""

    def __init__(self, program, ran, ours, theirs):
        self.program, self.ran, self.ours, self.theirs = program, ran, ours, theirs
        self.commands = []      # (code, the flags of each of its CCWs, its data)
        chained = False
        for address in ran:
            code, area, flags, count = program.ccws[(address - ORIGIN) // 8]
            if code == TIC:
                continue
            if not chained:
                self.commands.append((code, [], bytearray()))
            self.commands[-1][1].append(flags)
            self.commands[-1][2].extend(program.data_at(area, count, flags))
            chained = flags & CD
        self.codes = [code for code, _, _ in self.commands]
        self.last, self.flags, self.data = self.commands[-1] if self.commands else (0, [0], b"")
        locates = [data for code, _, data in self.commands[:-1] if code == 0x47]
        self.operation = locates[-1][0] if locates else None
        self.check = ours.sense[:2].hex() if ours.dev & UNIT_CHECK else None
        self.rejected = self.check in ("8000", "8100")

    def chain_end(self):
        """The address after the last CCW of the data chain in which chanvisor stopped."""
        index = (self.ours.ccw - ORIGIN) // 8 - 1
        while (ccw := self.program.ccws[index])[0] == TIC or ccw[2] & CD:
            index = max((ccw[1] - ORIGIN) // 8 if ccw[0] == TIC else 0, index + 1)
        return ORIGIN + 8 * index + 8

    def ends_in_chain(self):
        """Did Hercules stop at another CCW of the same data chain?"""
        ends = sorted([self.ours.ccw, self.chain_end()])
        return self.flags[-1] & CD and ends[0] <= self.theirs.ccw <= ends[1]

    def follows(self, codes):
        return any(code in codes for code in self.codes[:-1])


def short_transfer(run):
    if not run.ours.sch & LENGTH:
        return False
    return run.last == 0x03 or run.last & 3 == 1 and run.ours.count == 0


def over_capacity(run):
    return (run.last in (0x1D, 0x9D, 0x11, 0x15) and run.check in ("0040", "8100") and
            sum(len(data) > 7 and int.from_bytes(data[6:8], "big")
                for code, _, data in run.commands if code in (0x1D, 0x9D, 0x11, 0x15)) > 49000)


def chained_read_in_domain(run):
    return run.theirs.sense[0] == 0x81 and any(
        flags[0] & CD and not code & 1 for code, flags, _ in run.commands)


def chaining_refused(run):
    return run.theirs.sense[7] == 1 and any(flags[0] & CD for _, flags, _ in run.commands)


def write_in_domain(run):
    return run.rejected and run.operation is not None and (
        run.last in (0x05, 0x0D) or run.last in (0x85, 0x8D, 0xA5) and any(
            code == 0x63 and data[0] & 0xC0 == 0x40 for code, _, data in run.commands))


def past_track_end(run):
    return any(code in (0x5E, 0xDE) and after != 0xDE
               for code, after in zip(run.codes, run.codes[1:]))


def overflow_flag(run):
    return any(code in (0x1D, 0x9D, 0x15) and data[:1] >= b"\x80" for code, _, data in run.commands)


def extent_head(run):
    return run.last == 0x63 and run.rejected and len(run.data) >= 16 and max(
        run.data[10:12], run.data[14:16]) >= b"\0\x0f"


def write_ends_in_chain(run):
    unfinished = run.theirs.sense[0] == 0x81 and run.check != "8100"
    return (run.last & 1 and run.flags[-1] & CD and run.theirs.ccw > run.ours.ccw and
            (not run.check or unfinished))


def fault_in_unused_data(run):
    """Hercules checks all the data of a write or control command before the device asks for it."""
    return (run.last & 1 and run.theirs.sch & PROGRAM_CHECK and not run.ours.sch & PROGRAM_CHECK and
            (run.ours.ccw == run.theirs.ccw or run.ends_in_chain()))


def fault_in_read_address(run):
    """Hercules runs a read, or a command without data, before it looks at the address."""
    code, address, _, count = run.program.ccws[(run.ours.ccw - ORIGIN) // 8 - 1]
    return (run.ours.sch & PROGRAM_CHECK and not (code & 1 and count) and address >> 31 and
            run.theirs.ccw >= run.ours.ccw)


def immediate_command(run):
    """Hercules treats these two as if they had data."""
    address = run.theirs.ccw - 8
    return (address in run.ran and run.program.ccws[(address - ORIGIN) // 8][0] in (0x17, 0x5B) and
            run.theirs.sch & (LENGTH | PROGRAM_CHECK))


DIVERGENCES = {
    "incorrect length on a short write or search, or a No-op": short_transfer,
    "Restore and Suspend Multipath Reconnection are immediate": immediate_command,
    "true track capacity": over_capacity,
    "data-chained read in a domain": chained_read_in_domain,
    "data chaining that Hercules refuses": chaining_refused,
    "write that ends inside a data chain": write_ends_in_chain,
    "bad address or CCW in data that the device does not take": fault_in_unused_data,
    "read or empty command with bit 0 of its address set": fault_in_read_address,
    "data-chained read of an end-of-file record": lambda run: (
        run.theirs.dev & UNIT_EXCEPTION and len(run.flags) > 1 and not run.last & 1),
    "update write that the domain or mask forbids": write_in_domain,
    "path-group rules": lambda run: run.rejected and (
        run.last in (0x34, 0xAF) or run.follows((0x34, 0xAF))),
    "command after reading to the end of a track": past_track_end,
    "Write Home Address in a domain": lambda run: 0x19 in run.codes and (
        run.operation is not None or run.follows((0x02,))),
    "Write Record Zero long after Write Home Address": lambda run: (
        run.last == 0x15 and run.rejected and run.follows((0x19,))),
    "second unequal Search Home Address": lambda run: (
        run.codes[-2:] == [0x39, 0x39] and run.check == "0008"),
    "track-overflow flag": overflow_flag,
    "extent with a head above 14": extent_head,
    "Reset Allegiance": lambda run: 0x44 in run.codes and run.theirs.sense[0] & 0x80,
    "subsystem orders": lambda run: (
        run.last == 0x27 and run.rejected and run.data[:1] in (b"\x18", b"\x1b", b"\x1d") or
        run.codes[-2:] == [0x3E, 0x3E]),
}


def mask_own_bytes(run, theirs):
    storage = bytearray(theirs.storage)
    for code, areas in run.program.buffers:
        places = [address - ORIGIN + at for address, length in areas
                  for at in range(length)] if code in OWN_BYTES else []
        for offset, place in enumerate(places):
            if offset in OWN_BYTES[code]:
                storage[place] = run.ours.storage[place]
    return replace(theirs, storage=bytes(storage))


def mask_pci(run, theirs):
    return replace(theirs, sch=theirs.sch & ~PCI | run.ours.sch & PCI)


def mask_program_check(run, theirs):
    if not run.ours.sch & theirs.sch & PROGRAM_CHECK:
        return theirs
    sense = theirs.sense if run.check or theirs.dev & UNIT_CHECK else run.ours.sense
    return replace(theirs, dev=run.ours.dev, count=run.ours.count, sch=theirs.sch & ~LENGTH,
                   sense=sense)


def mask_unit_check_residual(run, theirs):
    return replace(theirs, count=run.ours.count) if run.check else theirs


def mask_unit_check_length(run, theirs):
    if not run.check or run.ours.sch & LENGTH:
        return theirs
    return replace(theirs, sch=theirs.sch & ~LENGTH)


def mask_search_address(run, theirs):
    return replace(theirs, ccw=theirs.ccw - 8) if (
        theirs.dev & MODIFIER and theirs.ccw == run.ours.ccw + 8) else theirs


def mask_write_chain(run, theirs):
    """Hercules gathers a whole data chain before the device sees the command."""
    if not (run.last & 1 and run.ends_in_chain()):
        return theirs
    return replace(theirs, ccw=run.ours.ccw, count=run.ours.count,
                   sch=theirs.sch & ~LENGTH | run.ours.sch & LENGTH)


def mask_domain_sense(run, theirs):
    if run.check != "8100":
        return theirs
    return replace(theirs, sense=theirs.sense[:3] + run.ours.sense[3:4] + theirs.sense[4:])


MASKS = {
    "maker, feature and path bytes": mask_own_bytes,
    "PCI bit": mask_pci,
    "device status, length, residual and current track on a program check": mask_program_check,
    "CCW address, length and residual when a write ends inside a data chain": mask_write_chain,
    "residual on a unit check": mask_unit_check_residual,
    "incorrect length on a unit check": mask_unit_check_length,
    "CCW address after a final satisfied search": mask_search_address,
    "sense byte 3 of an unfinished domain": mask_domain_sense,
}


def explain(program, ran, ours, theirs):
    """The verdict (identical, masked, diverged or unexplained), and the kinds that it rests on."""
    if ours == theirs:
        return "identical", []
    run, used = Run(program, ran, ours, theirs), []
    for kind, mask in MASKS.items():
        before, theirs = theirs, mask(run, theirs)
        used += [kind] * (before != theirs)
    if ours == theirs:
        return "masked", used
    kinds = [kind for kind, applies in DIVERGENCES.items() if applies(run)]
    return ("diverged", kinds[:1]) if kinds else ("unexplained", [])
