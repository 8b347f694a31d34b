"""Stage 2: the ship, the forces on her and her sensors, each with its parameters and its derivatives.

A degree of freedom is added in `rigid_body`, a force in `forces`, and a sensor model in `sensors`.
"""
