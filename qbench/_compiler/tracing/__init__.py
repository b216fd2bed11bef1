"""Tracing what torch code computes, as arithmetic on scalars, and noticing whatever a trace would miss."""
