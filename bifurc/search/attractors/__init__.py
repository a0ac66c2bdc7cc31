"""Where runs from many starts end: equilibria, cycles, tori and chaos."""
