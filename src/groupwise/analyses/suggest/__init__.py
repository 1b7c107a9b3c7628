"""From a table alone to formulas.

`survey` counts what is crossed and nested. `evidence` weighs each column for each role, `structure`
weighs the design that a whole assignment of roles makes, and `ranking` finds the best assignments.
Roles, guessed or chosen, go to `proposals`, which writes each formula that they leave open.
"""
