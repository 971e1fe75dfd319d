"""Blow-back hardware that tests and the benchmark start from."""

# The manual's example.
BLOWBACK = {
    "reservoir_pressure": "1.5 bar",
    "max_pressure": "4 bar",
    "reservoir_volume": "200 L",
    "pipe_diameter": "65 mm",
    "pipe_length": "2.5 m",
    "cell_volume": "12 L",
    "port": "circle",
    "port_angle": "10 deg",
    "cloth_modulus": "5e5 N/m",
    "cloth_prestretch": "0 %",
    "adhesion": "10 kPa",
    "valve_delay": "50 ms",
}
