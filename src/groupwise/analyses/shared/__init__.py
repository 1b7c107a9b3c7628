"""What several analyses share: running, fitting, choosing terms, notes and charts."""
