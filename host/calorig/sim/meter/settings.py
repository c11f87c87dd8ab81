"""What a simulated calculator is set to, and its habits. docs/simulator.md explains them."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass
class Settings:
    """`mode` is "normal", "test" or "setup"; only in the last two does it autointegrate."""

    r0_ohm: float
    kind: str
    flow_sensor: str
    litres_per_pulse: Fraction
    pulse_input: str
    compact: bool
    key_volume_l: float
    mode: str
    integration_s: float
    adaptive_s: tuple[float, float] | None
    integrates_each_pulse: bool
    pulse_divider: int
    # Its temperatures
    temperature_every_s: float
    t1_offset_k: float
    noise_k: float
    noise_correlation: float
    smoothing: float
    shows_raw_temperatures: bool
    # Its energy
    energy_quantum_l: float
    gain_error_pct: float
    fluid_factor: float
    billing_error_pct: float
    heat_into_cooling_pct: float
    drops_remainder: str
    # When its registers show what it has integrated
    energy_lag: int
    volume_lag: int
    billing_lag: int
    update_delay_s: float
    refresh_every_s: float
    one_readout_behind: bool
    rounds_registers: bool
