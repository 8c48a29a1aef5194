"""The bit error rate tester (BERT): a generator and a checker behind AXI4-Lite registers.

    bert.py        the top level, with the transmitting and the receiving half
    registers.py   the register map, and the C header and manual table that are made from it
    bus.py         the AXI4-Lite slave
    bridge.py      the serial bridge, which takes the place of the bus with `uart`
    commands.py    the queue that runs commands in the order in which they were written
    crossing.py    the handshake between the bus clock and a link clock
    meter.py       the counters and snapshots, in the receive clock domain

docs/bert.md is the user's guide.
"""
