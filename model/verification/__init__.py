"""Comparing a received stream with a sequence. docs/verify.md explains the method."""
