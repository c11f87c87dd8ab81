"""What a run takes a meter's timing and noise to be, from its profile."""

from calorig.domain.profile import Profile
from calorig_core import habits
from calorig_core.fixed import GIGA
from calorig_core.habits import Habits


def habits_of(profile: Profile, simulated: bool) -> Habits:
    noise_nk = habits.noise_nk(round(profile.noise_k * GIGA), simulated)
    found = Habits(profile.digits, profile.integration_ms, profile.margin_ms, noise_nk)
    found.measured = profile.timing == "measured"
    found.lag_ms = round(profile.energy_lag_s * 1000)
    measuring_ms = max(profile.integration_ms, round((profile.temperature_every_s or 0) * 1000))
    found.settle_ms = max(measuring_ms, round((profile.settle_s or 0) * 1000))
    # Measurements with the correlation r average like (1 − r)/(1 + r) times as many independent ones.
    found.independent_ms = round(measuring_ms * (1 + profile.noise_correlation) / (1 - profile.noise_correlation))
    return found


def for_real_meters(profile: Profile) -> Profile:
    """What was learnt from a simulated meter says nothing of a real one."""
    if not profile.learnt_from_simulator:
        return profile
    noise_k = max(profile.noise_k, habits.USUAL_NOISE_NK / GIGA)
    return profile.changed(timing="assumed", learnt=None, margin_s=None, noise_k=noise_k)
