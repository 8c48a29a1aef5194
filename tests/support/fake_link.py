"""Software stand-ins for a BERT, a loopback design and a serial port, on a clock of their own.

With them a link test of any length takes milliseconds, and always runs the same way. The register
addresses are written out here on purpose, as a check on the code that takes them from the map.
"""

import math
import os
import time
from contextlib import nullcontext, suppress

from debruijn.boards import LinkTest
from debruijn.boards.link_test import bert, instrument, loopback, testing, uartbone
from debruijn.cli.commands import bert as command

CLOCKED_MODULES = (bert, instrument, loopback, testing, uartbone, command)


class Clock:
    """Stands in for the module `time`. A test that runs past `limit` seconds has hung."""

    def __init__(self, monkeypatch=None):
        self.monkeypatch = monkeypatch
        self.restart()
        for module in CLOCKED_MODULES if monkeypatch else ():
            monkeypatch.setattr(module, "time", self)

    def restart(self):
        self.now, self.limit, self._events = 1000.0, 1200.0, []

    def monotonic(self):
        return self.now

    def after(self, seconds, action):
        self._events = sorted([*self._events, (self.now + seconds, action)], key=lambda e: e[0])

    def sleep(self, seconds):
        end = self.now + seconds
        assert end < self.limit, "the test hangs"
        while self._events and self._events[0][0] <= end:
            self.now, action = self._events.pop(0)
            action()
        self.now = end


class Link:
    """A link of `rate` bits per second, and the counters of its checker.

    `set` changes any attribute. `ber` spaces errors evenly, and an injection takes `delay` seconds.
    """

    def __init__(self, clock, **settings):
        self.clock, self._updated = clock, clock.now
        self.rate, self.ber, self.delay, self.order, self.width = 1e6, 0, 1e-4, 16, 1
        self.locked, self.inverted, self.hears_itself, self.injections = True, False, True, 0
        self.bits = self.errors = self.losses = self.slips = self.slip_size = self.lost = 0
        vars(self).update(settings)

    def is_counting(self):
        return self.locked

    def update(self):
        bits = self.rate * (self.clock.now - self._updated) * self.is_counting()
        self.bits, self.errors = self.bits + bits, self.errors + bits * self.ber
        self._updated = self.clock.now

    def set(self, **settings):
        self.update()
        vars(self).update(settings)

    def hit(self, errors=1):
        self.errors += errors * self.is_counting()

    def lose_lock(self, *, slip=0, for_good=False):
        self.hit(16)
        self.set(losses=self.losses + 1, lost=1, locked=not for_good)
        self.set(slips=self.slips + bool(slip), slip_size=slip or self.slip_size)

    def inject(self):
        self.injections += 1
        if self.hears_itself:
            self.clock.after(self.delay, self.hit)


class FakeBert(Link):
    """The registers of a BERT."""

    def __init__(self, clock, **settings):
        self.identity, self.auto_invert, self.counts_slips = 0xDB17_0001, False, True
        self.rx_stopped = self.tx_stopped = self.busy = False
        self.stuck = self.error_lanes = self.control = self.control_after_reset = self.data = 0
        self.snapshot = {}
        super().__init__(clock, **settings)

    def is_counting(self):
        polarity_ok = self.auto_invert or self.inverted == bool(self.control & 2)
        sends = self.control & 1 or not self.hears_itself
        return bool(self.locked and polarity_ok and sends and not self.rx_stopped)

    def _clear(self):
        self.set(bits=0, errors=0, losses=0, slips=0, slip_size=0, lost=0)

    def reset(self):
        self._clear()
        self.set(control=self.control_after_reset, snapshot={})

    def read(self, address):
        self.clock.sleep(1e-6)
        flags = (self.is_counting(), self.lost, self.busy or self.rx_stopped, self.data)
        flags += (self.locked and self.inverted, self.rx_stopped, self.tx_stopped)
        config = self.order | self.width << 12 | self.auto_invert << 28 | self.counts_slips << 29
        status = sum(bool(flag) << bit for bit, flag in enumerate(flags))
        live = {0x00: self.identity, 0x04: self.control, 0x0C: status, 0x80: config}
        return live.get(address, 0 if self.rx_stopped else self.snapshot.get(address, 0))

    def _take_snapshot(self):
        bits, errors = (min(int(count), 2**64 - 1) for count in (self.bits, self.errors))
        numbers = {0x10: bits, 0x18: errors, 0x30: self.error_lanes, 0x40: self.stuck}
        self.snapshot = {
            **{at + 4 * i: n >> 32 * i & 0xFFFF_FFFF for at, n in numbers.items() for i in (0, 1)},
            **{0x20: self.losses, 0x24: self.slips * self.counts_slips},
            0x28: self.slip_size % 2**32,
        }
        self.data = self.rate > 0

    def write(self, address, value):
        self.clock.sleep(1e-6)
        self.update()
        if address == 0x04:
            self.control = value & 3
        if address == 0x08 and value & 4 and not self.rx_stopped:
            self._take_snapshot()
        if address == 0x08 and value & 2:
            self._clear()
        if address == 0x08 and value & 1 and not self.tx_stopped:
            self.inject()

    def test(self, **options):
        return LinkTest(self.read, self.write).run(**options)


class FakePort:
    """Stands in for an open serial port. `damage(direction, index, byte)` gives what arrives.

    The direction is "to" or "from" the board, and the index counts the bytes in that direction.
    """

    name, baudrate = "PORT", 1_000_000

    def __init__(self, clock, damage=None):
        self.clock, self.damage, self.unplugged = clock, damage, False
        self.traffic, self._waiting = {"to": bytearray(), "from": bytearray()}, b""
        if clock.monkeypatch:
            clock.monkeypatch.setattr(testing, "open_port", lambda *_: nullcontext(self))

    def _carry(self, direction, data):
        first = len(self.traffic[direction])
        self.traffic[direction] += data
        if self.damage is None:
            return data
        return b"".join(self.damage(direction, *pair) for pair in enumerate(data, first))

    def send(self, data):
        self._waiting += self._carry("from", data)

    @property
    def in_waiting(self):
        if self.unplugged:
            raise OSError("unplugged")
        return len(self._waiting)

    def read(self, size):
        self.clock.sleep(size * 10 / self.baudrate if self._waiting else 0.01)
        piece, self._waiting = self._waiting[:size], self._waiting[size:]
        return piece

    def write(self, data):
        self.clock.sleep(len(data) * 10 / self.baudrate)
        for byte in self._carry("to", data):
            self.receive(byte)

    def receive(self, byte):
        """A board that runs neither design takes no notice."""

    def test(self, **options):
        with LinkTest.on_port(self.name) as test:
            return test.run(**options)


class BridgePort(FakePort):
    """A port with a UARTBone bridge to `bert`, whose answers take `latency` seconds."""

    def __init__(self, bert, damage=None, latency=0.002):
        super().__init__(bert.clock, damage)
        self.bert, self.latency, self._request, self._last_byte = bert, latency, b"", 0

    def receive(self, byte):
        if self.clock.now - self._last_byte > 0.1:
            self._request = b""
        self._request, self._last_byte = self._request + bytes([byte]), self.clock.now
        if len(self._request) < 6:
            return
        kind, count, first = *self._request[:2], int.from_bytes(self._request[2:6])
        words, step = self._request[6:], kind <= 2
        # Like many buses, this one ignores the high bits of an address.
        if kind in (1, 3) and words and len(words) % 4 == 0:
            address = 4 * (first + step * (len(words) // 4 - 1)) % 256
            self.bert.write(address, int.from_bytes(words[-4:]))
        if kind in (2, 4):
            values = [self.bert.read(4 * (first + step * i) % 256) for i in range(count)]
            answer = b"".join(value.to_bytes(4) for value in values)
            self.clock.after(self.latency, lambda: self.send(answer))
        if kind not in (1, 3) or len(words) >= 4 * count:
            self._request = b""


class FakeLoopback(Link):
    """A loopback design, whose lines have the first `fields` fields. `port` is its serial port."""

    def __init__(self, clock, damage=None, **settings):
        self.fields, self.interval = 10, 1.4
        super().__init__(clock, **settings)
        self.port = FakePort(clock, damage)
        self.port.receive = lambda byte: self.inject()
        clock.after(0.5, self._beat)

    def _beat(self):
        self.report()
        self.clock.after(self.interval, self._beat)

    def hit(self, errors=1):
        super().hit(errors)
        self.clock.after(0.001, self.report)

    def reset(self):
        self.set(bits=0, errors=0, slips=0, slip_size=0, lost=0)

    def report(self):
        self.update()
        bits, errors = (min(math.floor(count), 2**48 - 1) for count in (self.bits, self.errors))
        line = (
            f"locked={self.locked:d} lost={self.lost} bits=0x{bits:012x} errors=0x{errors:012x} "
            f"inverted={self.inverted:d} slips=0x{self.slips:012x} "
            f"slip_size=0x{self.slip_size % 2**16:04x} overrun=0 order={self.order:#x} rule=0x1"
        )
        self.port.send(" ".join(line.split()[: self.fields]).encode() + b"\r\n")

    def test(self, **options):
        return self.port.test(**options)


def play_bert(descriptor, stop, *, order):
    """Be a BERT on a good link of 12 Mbit/s, in real time. This is for `Port.play`."""
    clock, before = Clock(), time.monotonic()
    port, clock.limit = BridgePort(FakeBert(clock, order=order, rate=12e6), latency=0), math.inf
    while not stop.wait(0.002):
        clock.sleep(time.monotonic() - before)
        before = time.monotonic()
        with suppress(BlockingIOError):
            os.write(descriptor, port.read(port.in_waiting) if port.in_waiting else b"")
            port.write(os.read(descriptor, 4096))


def during(test, action, *, after=0.05, **options):
    """Run `test(**options)`, and call `action` `after` seconds from its first live report."""
    waiting = [action]

    def watch(report):
        if waiting:
            instrument.time.after(after, waiting.pop())

    return test(watch=watch, **options)
