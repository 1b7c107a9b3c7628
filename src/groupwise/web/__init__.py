"""The local page: an editor of one record of what is asked.

The browser holds the `work` in its history, and sends it with each of the user's `actions`. A
`view` works out all that follows from it, and the templates draw that afresh. So the screen holds
nothing that the work does not, and Back or a reload is only a view of a stored work.
"""
