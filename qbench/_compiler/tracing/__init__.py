"""Recording what torch code computes, as arithmetic on scalars, and noticing whatever a recording would miss."""
