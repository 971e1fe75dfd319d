"""Discharge of cake by air blow-back, after Kern and Stahl (1986).

`air` and `system` describe the hardware, and `membrane` solves the cloth. `simulation` is the
full model, and `reduced` the quick one behind live advice. docs/blowback.md has the method.
"""
