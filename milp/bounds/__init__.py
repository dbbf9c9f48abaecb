"""Upper bounds from relaxations, for storms too large to prove."""
