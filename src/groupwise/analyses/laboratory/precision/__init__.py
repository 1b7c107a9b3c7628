"""An interlaboratory study finds the repeatability and reproducibility of a method."""
