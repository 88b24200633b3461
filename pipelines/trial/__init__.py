"""Random problems with exact answers, on which the error bar is tried. `make trial` runs them."""
