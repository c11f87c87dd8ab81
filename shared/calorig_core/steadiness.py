"""Whether a meter counted evenly during a feed.

A meter that has settled adds the same energy for each litre, so the readings taken during a feed lie on the line from
the start to the stop. Temperatures that were stale or still creeping bend that line, shown or not.
"""

from calorig_core.fixed import root
from calorig_core.task import Task

_NOISE_BEYOND = 5  # standard deviations: noise alone bends the line that far less than once in 10,000 points


def is_steady(task: Task, noise_nk: int, measured_uj: int, marks: list[tuple[int, int]]) -> bool:
    """A mark is the volume in µl and the energy in µJ that the meter showed it had counted since the start.

    A meter may show its energy late, so an energy may also belong to the volume of an earlier mark.
    """
    volumes_ul = [0]
    for volume_ul, energy_uj in marks:
        volumes_ul.append(volume_ul)
        if not any(_is_on_line(task, noise_nk, measured_uj, earlier_ul, energy_uj) for earlier_ul in volumes_ul[::-1]):
            return False
    return True


def _is_on_line(task: Task, noise_nk: int, measured_uj: int, volume_ul: int, energy_uj: int) -> bool:
    total_ul = task.volume_ul
    volume_step_ul = task.present[task.volume.name].step if task.volume else 0
    steps_uj = task.energy_step_uj() + measured_uj * volume_step_ul // total_ul
    # Noise moves the middle of the line most, and its ends not at all.
    independent = task.habits.independent(task.integrations() - 1)
    spread_ul = root(volume_ul * max(0, total_ul - volume_ul) // independent)
    noise_uj = measured_uj * noise_nk * spread_ul // (abs(task.point.delta_nk) * total_ul)
    return abs(energy_uj - measured_uj * volume_ul // total_ul) <= steps_uj + _NOISE_BEYOND * noise_uj
