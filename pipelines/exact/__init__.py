"""The exact goals of the verification suite, from each problem's exact solution."""
