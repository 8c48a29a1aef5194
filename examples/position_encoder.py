"""An absolute position encoder: read 16 marks off a ring-shaped track, and get the angle."""

from debruijn.model import generate, locate

ORDER = 16
TRACK = "".join(map(str, generate(ORDER)))  # what is printed round the ring


def marks_under_the_sensor(place: int) -> str:
    return (TRACK + TRACK)[place : place + ORDER]


# The reader keeps no table and no copy of the track.
for place in (0, 12345, 2**ORDER - 3):
    marks = marks_under_the_sensor(place)
    position = locate(marks)
    assert position == place
    print(f"{marks} is position {position}, at {360 * position / 2**ORDER:.3f} degrees")
