"""Each stream obeys its own tkeep, and no other."""

import pytest

from debruijn.model import InputError, analyze_file, generate, read_bits, verify
from support.captures import ORDER, axis_of, dump_of, ila_of, lines, transfers_of
from support.tools import long_unless

WHOLE, SHORT = transfers_of([12] * 8, 4), transfers_of([10] * 8, 4)


def link(transfers, keep="tb.out_tkeep", levels=None):
    """Return a good input and output. The output's tkeep may have another name or other levels."""
    signals = axis_of("tb.in_", 4, transfers) | axis_of("tb.out_", 4, transfers)
    _, good = signals.pop("tb.out_tkeep")
    return signals | ({keep: (4, levels or good)} if keep else {})


@pytest.mark.parametrize(
    ("file_of", "level"),
    [(dump_of, 0), (ila_of, "x"), long_unless(False, dump_of, "z"), long_unless(False, ila_of, 0)],
)
def test_a_tkeep_that_is_never_high_passes_only_if_the_user_says_that_it_is_unused(file_of, level):
    capture = file_of(link(WHOLE, levels=[level] * len(WHOLE)))
    for options in ({}, {"data_column": "out_tdata"}):
        result = verify(capture, ORDER, **options)
        assert (result.clean, result.understood) == (False, False)
        assert "out_tkeep marks no byte" in result.unread[0]
        assert "--keep-column none" in result.unread[0]
    assert verify(capture, ORDER, keep_column="none").clean
    result = verify(capture, ORDER, keep_column="out_tkeep")
    assert (result.clean, result.understood) == (False, True)


def test_an_input_may_leave_its_tkeep_open_unless_packets_are_checked():
    capture = dump_of(link(WHOLE) | {"tb.in_tkeep": (4, ["z"] * len(WHOLE))})
    result = verify(capture, ORDER)
    assert result.clean and "tb.in_tkeep, which is never high" in str(result.streams[0])
    result = verify(capture, ORDER, packet_bytes=12)
    assert not result.clean and "tb.in_tkeep marks no byte" in result.unread[0]


@pytest.mark.long
def test_a_dead_tkeep_is_named_beside_the_errors_that_it_causes():
    result = verify(dump_of(link(SHORT, levels=[0] * len(SHORT))), ORDER)
    assert (result.clean, result.understood) == (False, True)
    assert "tb.out_tkeep marks no byte" in str(result)


def test_a_tkeep_that_is_high_only_between_the_transfers_is_named():
    signals = axis_of("tb.", 4, WHOLE, delay=2)
    signals["tb.tkeep"] = 4, [15 - keep for keep in signals["tb.tkeep"][1]]
    with pytest.raises(InputError, match=r"tb\.tkeep' marks no known byte"):
        verify(dump_of(signals), ORDER)


def test_a_stream_without_tkeep_borrows_none():
    inner = axis_of("tb.gen.m_axis_", 4, SHORT)
    result = verify(dump_of(link(SHORT, keep=None) | inner), ORDER)
    assert (result.clean, result.signal) == (False, "tb.out_tdata")
    assert "marks" not in result.reading


def test_a_bus_that_shares_a_handshake_shares_its_tkeep():
    signals = axis_of("tb.m_axis_", 4, SHORT)
    result = verify(dump_of(signals | {"tb.stage": signals["tb.m_axis_tdata"]}), ORDER)
    assert [stream.clean for stream in result.streams] == [True, True]


def test_tkeep_comes_before_an_unused_tstrb():
    assert verify(dump_of({"tb.out_tstrb": (4, [0] * len(SHORT))} | link(SHORT)), ORDER).clean


@pytest.mark.parametrize("file_of", [dump_of, long_unless(False, ila_of)])
def test_a_byte_enable_with_another_name_is_suggested_and_can_be_given(file_of):
    capture = file_of(link(SHORT, keep="tb.out_be"))
    result = verify(capture, ORDER)
    assert (result.clean, result.understood) == (False, False)
    assert "--keep-column tb" in result.hints[0] and result.hints[0].endswith("out_be")
    assert verify(capture, ORDER, keep_column="out_be", packet_bytes=10).clean
    options = {"data_column": "out_tdata", "keep_column": "out_be"}
    assert read_bits(capture, **options).tolist() == generate(ORDER, count=640).tolist()
    assert "out_be" in analyze_file(capture, 9, **options).reading


@pytest.mark.long
def test_a_byte_enable_is_suggested_even_if_it_does_not_explain_the_errors():
    result = verify(dump_of(link(SHORT, keep="tb.out_be", levels=[15] * len(SHORT))), ORDER)
    assert result.understood and "--keep-column tb.out_be" in "; ".join(result.hints)


def test_a_chosen_tkeep_must_have_a_bit_for_each_byte():
    with pytest.raises(InputError, match="a bit for each byte of the data, and it has 32"):
        verify(dump_of(link(SHORT)), ORDER, keep_column="in_tdata")


def test_a_tkeep_may_be_separate_pins():
    signals = axis_of("tb.", 4, SHORT)
    _, levels = signals.pop("tb.tkeep")
    pins = {f"tb.tkeep[{bit}]": (1, [each >> bit & 1 for each in levels]) for bit in range(4)}
    assert verify(dump_of(signals | pins), ORDER).clean


@pytest.mark.parametrize("lanes", [2, 8])
@pytest.mark.long
def test_a_table_need_not_show_the_width_of_tkeep(lanes):
    signals = axis_of("", lanes, transfers_of([3] * 30, lanes))
    words, keeps = signals["tdata"][1], signals["tkeep"][1]

    def table(keeps):
        rows = (f"0x{w:0{2 * lanes}x},0x{k:x},1" for w, k in zip(words, keeps, strict=True))
        return lines("tdata,tkeep,tvalid\n", rows).encode()

    assert verify(table(keeps), ORDER).clean
    assert "tkeep marks no byte" in str(verify(table([0] * len(keeps)), ORDER))
