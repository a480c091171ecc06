"""What the scenarios in UXsim, a traffic simulator by Toru Seo, have in common."""

import numpy as np
import uxsim

SLOT_SECONDS, SLOTS_A_DAY = 300, 36
# UXsim moves platoons in steps. A link that is no multiple of a step's 150 m would read as slow.
STEP_SECONDS, FREE_SPEED, DETECTOR_METRES = 5, 30.0, 150
METRES_A_MILE = 1609.344


def new_world(seed, n_slots=SLOTS_A_DAY):
    return uxsim.World(
        deltan=STEP_SECONDS,
        tmax=(n_slots + 1) * SLOT_SECONDS,  # never reached, which skips UXsim's analysis
        duo_update_time=n_slots * SLOT_SECONDS,  # there is only one route
        random_seed=seed,
        print_mode=0,
        save_mode=0,
        vehicle_logging_timestep_interval=-1,
        cpp=True,
    )


def measure_link(link):
    """Return Edie's speed, distance driven over time spent, and the count of vehicles."""
    n_steps = SLOTS_A_DAY * SLOT_SECONDS // STEP_SECONDS
    entered, left = np.array([link.cum_arrival[:n_steps], link.cum_departure[:n_steps]], float)
    vehicles = np.diff((entered + left) / 2, prepend=0).reshape(SLOTS_A_DAY, -1).sum(axis=1)
    seconds = (entered - left).reshape(SLOTS_A_DAY, -1).mean(axis=1) * SLOT_SECONDS
    speed = np.minimum(vehicles * DETECTOR_METRES / np.maximum(seconds, 1), FREE_SPEED)
    return np.stack([np.where(seconds > 0, speed, np.nan) * 3600 / METRES_A_MILE, vehicles])
