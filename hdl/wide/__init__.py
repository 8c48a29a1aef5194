"""The wide engine: many bits of the sequence in each transfer."""
