"""From a table alone to formulas.

`survey` counts what is crossed and nested, and `guess` gives each column a role from that. Roles,
guessed or chosen, go to `proposals`, which writes each formula that they leave open.
"""
