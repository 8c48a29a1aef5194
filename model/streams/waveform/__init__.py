"""From a capture of signals over time to bits, whatever the format of its file.

A reader in `formats/` presents its file as a `Waveform`, which `signals.py` defines. `capture.py`
then takes it through these steps:

1. `names.py` says what a signal's name suggests, and `lookup.py` finds the signals that the user
   named. From those, `candidates.py` lists the signals that could have each role, and
   `keeps.py` finds the tkeep of each bus.
2. `survey.py` reads the opening of the capture, notes how each signal behaves, and records it.
3. `plans.py` proposes a clock and qualifiers for a signal.
4. `selection.py` chooses the likeliest data. For `verify`, `search.py` then finds every signal that
   is a stream. `previews.py` samples the recording by each plan, and `trials.py` compares the
   result with the sequence.
5. `sampling.py` reads one stream from the whole file, with `clock_recovery.py` if it has no clock.
   `losses.py` notes what could not be read, and `hints.py` what else could explain errors.
6. `pairs.py` says whether a stream began late or stopped early beside another.
7. `lasts.py` finds each stream's tlast, for the check of packet ends.

Terms
-----
row
    The levels of all the signals at one moment.
line, bus, pins
    A line has one bit, and a bus has more. A bus may be captured as separate one-bit signals, so
    the data is always given as a tuple of signals, called its pins.
qualifier
    A line that says when the data counts: a valid, a ready, an enable or a chip select.
transfer
    One word of the data, sampled while its qualifiers are active.
stream
    A signal whose transfers `verify` compares with the sequence.
outermost
    Nearest to the top of a simulator's hierarchy. An analyser's signals are all outermost.
"""
