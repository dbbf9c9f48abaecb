"""Simulated annealing over the routes of crews and mobile sources. It finds good plans, but proves nothing.

Only routes are searched. For given routes, the operator (`sim/operator`) chooses switches, pick-ups and
outputs, and the value of its schedule is the routes' *score*. From the bottom up:

1. `tours` encodes all routes as one *tour*, in which every change gives legal routes again.
2. `moves` makes random changes to a tour.
3. `estimating` guesses a tour's score far faster than the operator, from arrays that `estimator` fills.
4. `metropolis` takes steps at one temperature, and accepts or rejects each.
5. `searcher` lowers the temperature, and converts between tours and plans.
6. `annealer` chooses where each round of cooling starts, and offers the results to the rest of the solve.

`idle` and `operated` give the operator's plan for routes that need no search.
"""
