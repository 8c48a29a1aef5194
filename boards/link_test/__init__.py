"""Running a link test from a computer, on a bit error rate tester (BERT) or a loopback design.

docs/link-test.md is the user's guide. From the top down:

- `testing.py` has the public class `LinkTest`, and finds out which design is on a serial port.
- `procedure.py` runs the steps of a test, and names the fault of a link that fails.
- `goal.py` decides when enough has been measured.
- `report.py` has the result, `LinkReport`, and its text.
- `bert.py` and `loopback.py` drive the two designs. Neither believes a value that it has received
  only once, because the serial line has no checksum.
- `uartbone.py` reaches the BERT's registers through a serial port.
- `instrument.py` is the interface that the procedure expects of both designs.
"""
