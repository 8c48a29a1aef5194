"""Draw the running balance, the spectrum, or the tree of joined cycles. Needs matplotlib."""

import argparse

from debruijn.cli.options import integer, name, order_of
from debruijn.model import plot

EXAMPLE = """\
debruijn plot balance -n 15 --rule same,opposite,rl -o balance.svg
debruijn plot tree -n 6 -o tree.png"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        type=name,
        metavar="KIND",
        help="balance or spectrum, beside a PRBS and up to order 24; or tree, up to order 9",
    )
    parser.add_argument("-n", "--order", type=integer, metavar="N", help="bits in a window")
    parser.add_argument(
        "--rule",
        type=name,
        action="append",
        help="a rule, or several with commas (default: same,opposite; for a tree, same)",
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .svg or .png file")


def run(options: argparse.Namespace) -> int:
    rules = [rule.strip() for listed in options.rule or () for rule in listed.split(",")]
    plot(options.kind, order_of(options), options.output, rules=rules)
    return 0
