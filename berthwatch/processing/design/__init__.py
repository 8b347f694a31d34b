"""Design methods for fenders, and the way back from measurements to design.

The sources, as the docstrings cite them:

- WG33: PIANC (2002), Guidelines for the Design of Fender Systems.
- Williams (2024): the paper on chapter 6 of PIANC WG211.
- The pier examples: appendix A, on fenders, of a design manual for piers.
- Malfanti (1970): a thesis on fender systems and a torsional buffer.
- Haldenwang (1987): Saldanha Bay Ore Jetty, a Study of Berthing Impacts.
"""
