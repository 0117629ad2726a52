"""The auction with blocks and coupled zones. `clearing.clear` is the way in.

`search` chooses the blocks. For each choice, `equilibrium` finds the prices at which the zones
balance, and `pricing` picks among them so that no block loses. `execution` then gives whole
quantities. Floats only steer the search: every price, quantity and verdict is exact.
"""
