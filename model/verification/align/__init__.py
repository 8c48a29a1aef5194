"""Alignment: cutting a stream into pieces that are the sequence, an idle line or noise.

The parent package's `__init__.py` defines alignment, lock, vote, violation and the other terms.
`aligner.py` is the main loop. At each step it takes one of three routes, and *commits* some bits:
it hands them to the counters, and never revises them.

1. The fast path (`fastpath.py`). While votes keep coming and errors do not cluster, the stream is
   just compared with its current state. A slip between two clean stretches is handled here too,
   once a search has shown that the link slips. A clean stream needs nothing more. For raw bytes at
   orders up to 26, the packed comparison (`packed.py`) stands in for the fast path wherever a whole
   piece of the file is right.
2. A search (`search.py`), wherever the fast path cannot go on.
3. Skimming (`fastpath.py`), in place of a search while the budget for work is spent. It finds only
   long clean stretches, and its pieces are never certain.

How a search works
------------------
A search examines one *search block* of a few thousand bits, and looks for its shortest description.
The *cost* of a description is its length in bits. Noise costs one for each bit. In an alignment a
right bit costs almost nothing and a wrong bit costs several. A *switch* from one state to another
has a fixed cost, plus the bits needed to name the new position. So a few wrong bits are cheaper
than a slip, and a real slip is cheaper than the errors that would follow from ignoring it.

1. It begins with the states that are already known (`states.py`): the idle lines, noise, and the
   expected alignment. The Viterbi algorithm finds the cheapest *path*, or series of pieces, through
   them.
2. Where that path has no votes, `candidates.py` proposes more alignments. Most come from the
   stream's own windows, since any window that arrived intact gives its position. `evidence.py`
   shows which windows are likely to be intact, and corrects isolated errors in the others. Errors
   that follow a lane or a long run propose a fault.
3. Candidates that would save enough join the states, and the path is found again. Steps 2 and 3
   repeat until they gain little.
4. `confidence.py` moves the boundaries between pieces to their likeliest bits, and marks each piece
   as certain or not.
5. About the first two thirds of the search block are committed. The rest only served as lookahead.
   At the end of the stream all of it is committed.
"""
