"""Reading and judging streams of bits that come from outside."""
