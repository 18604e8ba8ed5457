"""Filters, envelopes, wavelets and synthetic signals."""
