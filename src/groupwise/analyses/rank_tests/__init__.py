"""The named rank tests: a module for each public function, and the parts that they share."""
