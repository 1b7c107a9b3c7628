"""`report`: the whole analysis, led by an answer in plain words.

`judgement` and `verdict` decide, `conclusion` and `answer` put that into words, and `assembly` lays
the parts out.
"""
