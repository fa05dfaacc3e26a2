"""A seeded generator of channel programs for a two-cylinder 3390: valid ones, then mutated."""

import struct
from dataclasses import dataclass, field, replace

HEADS, TRACKS = 15, 30
CD, CC, SLI, SKIP, PCI, IDA, SUSPEND = 0x80, 0x40, 0x20, 0x10, 0x08, 0x04, 0x02
ORIGIN, CCW_ROOM = 0x10000, 0x800
PATH_GROUP = bytes.fromhex("0001020304050607080910")

READS = [0x06, 0x0E, 0x12, 0x1E, 0x16, 0x1A]
SEARCHES = [0x31, 0x51, 0x71, 0x29, 0x49, 0x69, 0x39]
WRITES = [0x05, 0x0D, 0x85, 0x8D, 0xA5, 0x1D, 0x9D, 0x11, 0x15, 0x19, 0x01]
REPLIES = {0x04: 32, 0xE4: 12, 0x64: 64, 0xFA: 256, 0x54: 40, 0xA4: 32, 0xB4: 32, 0x94: 32,
           0x14: 32, 0x34: 12, 0x22: 1, 0x44: 32, 0x3E: 256, 0x02: 24, 0x5E: 200, 0xDE: 200,
           0xA6: 24}
CONTROLS = [0x03, 0x07, 0x0B, 0x1B, 0x13, 0x17, 0x1F, 0x23, 0x27, 0x47, 0x63, 0x5B, 0xAF, 0x87,
            0xF3, 0x4B, 0xE7, 0x0F]
CODES = [*READS, *SEARCHES, *(code | 0x80 for code in READS + SEARCHES), *WRITES, *REPLIES,
         *CONTROLS]


def cchh(track):
    return struct.pack(">HH", *divmod(track, HEADS))


@dataclass
class Record:
    id: bytes
    key: bytes
    data: bytes

    def whole(self):
        return self.id + struct.pack(">BH", len(self.key), len(self.data)) + self.key + self.data


@dataclass
class Step:
    """One command. assemble() chooses the CCWs that carry it."""
    code: int
    data: bytes = b""
    count: int = None
    flags: int = 0
    flipped: int = 0        # flags to invert after chaining is settled
    loops: bool = False     # a TIC back to it follows, if it is a search
    address: int = None     # in place of its buffer

    def __post_init__(self):
        if self.count is None:
            self.count = len(self.data)


@dataclass
class Program:
    options: str
    track: int
    large: bool
    storage: bytearray = field(default_factory=lambda: bytearray(CCW_ROOM))
    ccws: list = field(default_factory=list)       # [code, address, flags, count]
    buffers: list = field(default_factory=list)    # (code, [(address, length)])
    idaws: dict = field(default_factory=dict)      # a list's address: [(address, length)]
    steered: bool = False

    def place(self, data, boundary=1, before=0):
        """Stores `data`, starting `before` bytes ahead of a boundary, and gives its address."""
        self.storage += b"\xee" * (2 + -(len(self.storage) + 2 + before) % boundary)
        self.storage += data
        return ORIGIN + len(self.storage) - len(data)

    def data_at(self, address, count, flags):
        """The bytes that a CCW designates."""
        if not flags & IDA:
            return self.storage[address - ORIGIN:][:count]
        return b"".join(self.storage[at - ORIGIN:][:length] for at, length in self.idaws.get(address, []))

    def next_ccw(self):
        return ORIGIN + 8 * len(self.ccws)

    def finish(self):
        self.storage += b"\xee" * 8
        self.ccws += [[0, 0, 0, 0]] * 2
        for index, (code, address, flags, count) in enumerate(self.ccws):
            if "format0" in self.options:
                ccw = struct.pack(">IBxH", code << 24 | min(address, 0xFFFFFF), flags, count)
            else:
                ccw = struct.pack(">BBHI", code, flags, count, address)
            self.storage[8 * index:8 * index + 8] = ccw
        return self


class Generator:
    """Makes up what the volume holds (`tracks`), and programs that know it."""

    def __init__(self, random):
        self.random = random
        self.pick = random.choice
        self.tracks = [self.make_track(track) for track in range(TRACKS)]
        self.track = 0
        self.large = False

    def chance(self, share):
        return self.random.random() < share

    def make_record(self, track, number, key_length, data_length):
        return Record(cchh(track) + bytes([number]), self.random.randbytes(key_length),
                      self.random.randbytes(data_length))

    def make_track(self, track):
        kind = self.pick(["plain", "plain", "keyed", "keyed", "mixed", "odd", "empty"])
        records = [self.make_record(track, 0, 0, 8)]
        for number in range(1, 1 if kind == "empty" and track else self.random.randint(2, 5)):
            key, data = {"plain": (0, 24), "keyed": (4, 24)}.get(kind) or (
                self.pick([0, 4, 7]), self.pick([0, 1, 24, 40]))
            if kind == "odd" and track:
                records.append(self.make_record(self.pick([track, 3]), self.pick([0, 1, 2, 255]),
                                                key, data))
            else:
                records.append(self.make_record(track, number, key, data))
        return records

    def some_record(self):
        return self.pick(self.tracks[self.track])

    def new_record(self, number):
        length = self.pick([4096, 4096, 18000, 27998, 28200, 56664, 57000] if self.large and number
                           else [0, 1, 8, 24, 24, 50] if number else [8, 8, 8, 0, 20])
        return self.make_record(self.track, number, self.pick([0, 0, 4, 9]), length).whole()

    def mask(self, usual):
        return self.random.randrange(256) & 0xDF if self.chance(0.2) else usual

    def extent(self, mask=0xC0):
        first = self.pick([0, self.track, max(self.track - 1, 0)])
        last = self.pick([TRACKS - 1, TRACKS - 1, self.track, min(self.track + 1, TRACKS - 1)])
        options = struct.pack(">BBH4x", self.mask(mask), self.pick([0xC0, 0xC0, 0xC4, 0xE0]),
                              self.pick([0, 0, 0, 0, 24, 4096]))
        return Step(0x63, options + cchh(first) + cchh(last))

    def locate(self, operation, count, record, length=0, suffix=False):
        head = bytes([operation, (0x80 if length else 0) | suffix, 0, count])
        return Step(0x47, head + cchh(self.track) + record.id +
                    struct.pack(">BH", self.pick([0, 0xFF, 223]), length))

    def search(self, code, record):
        argument = {0x11: record.id, 0x09: record.key or b"keys", 0x19: cchh(self.track)}
        return Step(code, argument[code & 0x1F], flags=SLI * self.chance(0.6),
                    loops=self.chance(0.9))

    def read(self, code):
        exact = {0x06: 24, 0x0E: 28, 0x12: 8, 0x1E: 32, 0x16: 16, 0x1A: 5}.get(code & 0x7F)
        return Step(code, count=REPLIES.get(code) or exact, flags=SLI * self.chance(0.85))

    def update(self, code, record):
        length = len(record.data) + (len(record.key) if code & 8 else 0)
        return Step(code, self.random.randbytes(length or 1), flags=SLI * self.chance(0.5))

    def command(self, code):
        """Any command, with parameters that would suit it somewhere."""
        record = self.some_record()
        if code & 0x7F in READS or code in REPLIES:
            return self.read(code)
        if code & 0x7F in SEARCHES:
            return self.search(code, record)
        if code in (0x05, 0x0D, 0x85, 0x8D, 0xA5):
            return self.update(code, record)
        if code in (0x1D, 0x9D, 0x11, 0x15, 0x01):
            return Step(code, self.new_record(0 if code == 0x15 else self.random.randint(1, 6)))
        if code in (0x07, 0x0B, 0x1B):
            return Step(code, bytes(2) + cchh(self.track))
        if code in (0x63, 0x47):
            return self.extent() if code == 0x63 else self.locate(0x06, 1, record)
        data = {0x1F: bytes([self.mask(0xC0)]), 0x23: self.random.randbytes(1),
                0x19: bytes(1) + cchh(self.track), 0xAF: b"\x80" + PATH_GROUP, 0x87: bytes(2),
                0xF3: bytes([self.pick([0x12, 0x12, 0x02]), 0, 0, 0]),
                0x27: self.pick([b"\x18" + bytes(5) + bytes([self.pick([0x41, 0x41, 0, 1, 9])]) +
                                 bytes(5), b"\xb0\0\0\0", b"\x1d" + bytes(65), b"\x77\0"])}
        return Step(code, data[code]) if code in data else Step(code, b"\0", flags=SLI)

    def several(self, codes, most):
        return [self.command(self.pick(codes)) for _ in range(self.random.randint(1, most))]

    def position(self):
        steps = [self.command(self.pick([0x07, 0x07, 0x0B]))]
        if self.chance(0.5):
            steps.insert(self.pick([0, 1, 1]), self.pick([self.command(0x1F), self.extent()]))
        return steps + (self.several([0x1B, 0x23, 0x22, 0x03], 1) if self.chance(0.25) else [])

    def ckd_reads(self):
        codes = READS * 2 + SEARCHES + [0x12, 0x06]
        return self.position() + self.several(codes + [code | 0x80 for code in codes] + [0x5E], 7)

    def ckd_writes(self):
        record, steps = self.some_record(), self.position()
        if self.chance(0.2):
            first = self.command(self.pick([0x39, 0x19]))
            return [Step(0x1F, b"\xc0"), self.command(0x07), first, self.command(0x15),
                    *self.several([0x1D, 0x1D, 0x1D, 0x11, 0x12], 3)]
        steps.append(self.search(self.pick([0x31, 0x31, 0xB1, 0x29, 0xA9, 0x71]), record))
        if self.chance(0.25):
            steps += self.several([0x06, 0x0E], 1)
        if self.chance(0.5):
            steps.append(self.update(self.pick([0x05, 0x0D]), record))
        return steps + self.several([0x1D, 0x1D, 0x1D, 0x11, 0x06, 0x12, 0x1E], 4)

    def domain(self):
        record, length = self.some_record(), 0
        operation = self.pick([0x00, 0x40, 0x80, 0x01, 0x01, 0x01, 0x81, 0x03, 0x03, 0x43, 0xC3,
                               0x06, 0x46, 0x86, 0x0B, 0x0B, 0x0C, 0x4C, 0x16, 0x56, 0x96, 0xD6])
        kind, steps = operation & 0x3F, []
        if kind == 0x01:
            code = self.pick([0x85, 0x85, 0x8D, 0xA5])
            steps = [self.update(code, record) for _ in range(self.random.randint(1, 4))]
            steps[-1].code = self.pick([code, code & 0x0F])
            length = steps[0].count
        elif kind == 0x03:
            first = {0x43: [0x15], 0xC3: self.pick([[0x15], [0x19, 0x15]])}.get(operation, [0x1D])
            steps = [*map(self.command, first), *self.several([0x1D, 0x1D, 0x9D], 4)]
        elif kind == 0x0B:
            steps = [self.update(0x05, record), *self.several([0x1D, 0x1D, 0x11], 3)]
            length = self.pick([0, steps[0].count, steps[0].count])
        elif kind == 0x0C:
            steps = self.several([0xDE], 3)
        elif kind:
            steps = self.several(READS + [code | 0x80 for code in READS + READS[:4] * 2], 6)
        suffix = kind in (0x01, 0x16) and self.chance(0.25)
        steps += self.several([0x12, 0x92], 1) if suffix else []
        return [self.locate(operation, len(steps), record, length, suffix), *steps]

    def eckd(self):
        steps = [self.extent(), *self.domain()]
        if self.chance(0.3):
            steps += [replace(steps[0])] * self.chance(0.3) + self.domain()
        return steps + (self.several(READS + [0x1D, 0x05, 0x31, 0x03], 2) * self.chance(0.3))

    def ipl(self):
        steps = [self.command(0x02), *self.several([0x06, 0x06, 0x86, 0x03, 0x1E, 0x16, 0x07], 1)]
        return steps[:self.pick([1, 2, 2, 2])] + self.pick([self.domain, self.ckd_reads, list])()

    def subsystem(self):
        if self.chance(0.2):
            return [self.command(0x27), *self.several([0x3E, 0x3E, 0x3E, 0x03], 2)]
        if self.chance(0.1):
            return [Step(0x1F, bytes([self.pick([0, 2, 4, 6])])), self.command(0xF3)]
        return self.several([*REPLIES, 0x5B, 0x5B, 0x03, 0x17, 0xAF, 0x64, 0xFA], 3)

    def mutate(self, steps):
        index = self.random.randrange(len(steps))
        step = steps[index]
        kind = self.pick(["byte"] * 4 + ["count"] * 3 + ["insert"] * 2 +
                         ["code", "any code", "flag", "flag", "drop", "swap", "cut", "address"])
        if kind == "byte" and step.data:
            data, at = bytearray(step.data), self.random.randrange(min(len(step.data), 16))
            data[at] = self.pick([data[at] + 1, data[at] - 1, data[at] ^ 1 << self.random.randrange(8),
                                  0, 15, 0xFF]) & 0xFF
            # Hercules never forgets a path group ID, so only the function byte varies.
            step.data = bytes(data) if step.code != 0xAF or at == 0 else step.data
        elif kind == "count":
            step.count = max(0, self.pick([0, 1, step.count - 1, step.count + 1, step.count + 9]))
            step.flags = SLI * self.chance(0.6)
        elif kind == "insert":
            steps.insert(index, self.command(self.pick(CODES)))
        elif kind in ("code", "any code"):
            code = self.pick(CODES) if kind == "code" else self.random.randrange(256)
            step.code = code if code != 0xAF and code & 0x0F != 0x08 else step.code
        elif kind == "flag":
            step.flipped ^= self.pick([CC, SLI, SLI, SKIP, SKIP, PCI, SUSPEND, CD])
        elif kind == "drop" and len(steps) > 1:
            del steps[index]
        elif kind == "swap":
            steps[index - 1], steps[index] = step, steps[index - 1]
        elif kind == "cut":
            del steps[index + 1:]
        elif kind == "address":
            step.address = self.pick([0x1000000, 0x7FFFFFF0, 0x80000000])

    def scatter(self, program, data):
        """Puts `data` behind a list of IDAWs. Gives the list's address and the pieces."""
        size, block = (8, 4096) if "idaw64" in program.options else (4, 2048)
        first = self.random.randint(1, min(max(len(data), 1), block))
        pieces = [(program.place(data[:first], block, first), first)]
        for at in range(first, len(data), block):
            piece = data[at:at + block]
            pieces.append((program.place(piece, block, self.chance(0.03)), len(piece)))
        idaws = b"".join(address.to_bytes(size, "big") for address, _ in pieces)
        return program.place(idaws, 8, self.chance(0.02)), pieces

    def assemble_step(self, program, step, last):
        data = step.data[:step.count].ljust(step.count, b"\xee" if step.code & 1 == 0 else b"\0")
        cuts = [0, step.count]
        if step.count > 1 and self.chance(0.06):
            cuts[1:1] = sorted({self.random.randrange(1, step.count) for _ in range(2)})
        start, areas = program.next_ccw(), []
        for begin, end in zip(cuts, cuts[1:]):
            flags = CD if end < step.count else (step.flags | CC * (not last)) ^ step.flipped
            if self.chance(0.04):
                (address, pieces), flags = self.scatter(program, data[begin:end]), flags | IDA
                program.idaws[address] = pieces
            else:
                address = program.place(data[begin:end])
                pieces = [(address, end - begin)]
            areas += pieces
            program.ccws.append([self.pick([0, step.code]) if begin else step.code,
                                 step.address or address, flags, end - begin])
            if flags & (CD | CC) and not step.loops and self.chance(0.03):
                program.ccws += [[0x08, program.next_ccw() + 16, 0, 0], [0, 0, 0, 0]]
        program.buffers.append((step.code, areas))
        if step.loops and step.code == 0x39:    # Hercules would repeat an unequal one for ever
            program.ccws.append([0x03, 0, SLI, 1])
            program.steered = True
        elif step.loops and step.code & 0x7F in SEARCHES:
            program.ccws.append([0x08, start, 0, 0])

    def program(self):
        self.track = self.pick([self.random.randrange(TRACKS)] * 2 + [self.pick([0, 13, 14, 29])])
        self.large = self.chance(0.04)
        steps = self.pick([self.ckd_reads] * 4 + [self.ckd_writes] * 4 + [self.eckd] * 9 +
                          [self.ipl, self.subsystem, self.subsystem])()
        for _ in range(self.pick([0, 0, 1, 1, 1, 2])):
            self.mutate(steps)
        options = " format0" * self.chance(0.25) + " idaw64" * self.chance(0.3)
        program = Program(options, self.track, self.large)
        for step in steps:
            self.assemble_step(program, step, step is steps[-1])
        return program.finish()
