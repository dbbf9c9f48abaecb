"""The checker, which recomputes a plan from its decisions and applies each rule.

`outcome.py` works out what follows from the decisions, with `powerflow.py` and `phases.py`. `rules.py` and
`event_rules.py` judge that, and `checker.py` collects their findings. The checker is the referee of `sim` and
of the printed model, so it shares no logic with them.
"""
