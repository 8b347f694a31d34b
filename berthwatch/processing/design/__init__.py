"""Design methods for fenders, and the assessment of a design against measured berthings.

The sources, as the docstrings cite them:

- WG33: PIANC (2002), Guidelines for the Design of Fender Systems, report of Working Group 33.
- Williams (2024): Williams, Roubos, Oskamp, Lamont Smith and Nyvoll, Fender System Selection in PIANC WG211.
- The pier examples: appendix A, Design of Fenders, of a design manual for piers.
- Malfanti (1970): Analysis of Existing Marine Fendering Systems, thesis, Tulane University.
- Haldenwang (1987): Saldanha Bay Ore Jetty: a Study of Berthing Impacts, thesis, Cape Technikon.
"""
