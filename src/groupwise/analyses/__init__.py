"""A short file for each public function."""
