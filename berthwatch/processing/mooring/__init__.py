"""The moored ship, in six degrees of freedom and in the time domain (PIANC WG33 4.3 and 4.5).

`study.study` takes a `case.MooringCase` and gives a `results.MooringStudy`.

Units are tonnes, kN, metres, seconds and radians. The axes are fixed to the berth. Their origin is her centre
of gravity when she floats upright and parallel to the berth, with her side on the fender line. x points to
her bow, y to port and z up. A position q is (surge, sway, heave, roll, pitch, yaw), and a force has the same
order.
"""
