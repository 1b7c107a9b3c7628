"""Multiple comparisons: from a family of estimated means to tested pairs and letters.

The procedures see only `Estimates`, so they serve every design and response family.
"""
