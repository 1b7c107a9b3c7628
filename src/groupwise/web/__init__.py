"""The local page. It calls the public functions, and knows no statistics.

The browser's form holds every choice, so tabs share nothing. The server keeps only files and
results, under random names, and answers each request with the parts of the page that changed.
"""
