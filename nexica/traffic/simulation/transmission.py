"""The cell-transmission model (Daganzo, 1994), run on every cell of every day at once.

In each step a cell passes on the lesser of what it can send and what the next has room for. That
one rule makes queues, and makes them grow against the traffic. Roads are nearly empty at
midnight, so days are independent.
"""

import numpy as np
from numpy.typing import NDArray

from nexica.traffic.simulation import network

SLOT_MINUTES = 5
SLOTS_PER_DAY = 24 * 60 // SLOT_MINUTES
FREE_MPH = 68.0
LANE_CAPACITY = 2000.0  # vehicles an hour
WAVE_MPH = 12.0

_STEPS_PER_SLOT = 20  # at FREE_MPH a vehicle must not cross a whole cell in one step
_STEP_HOURS = SLOT_MINUTES / 60 / _STEPS_PER_SLOT
_JAM_DENSITY = LANE_CAPACITY / FREE_MPH + LANE_CAPACITY / WAVE_MPH  # vehicles a mile of lane

Field = NDArray[np.float32]


def transmit(demand: Field, capacity: Field, free_speed: Field) -> tuple[Field, Field]:
    """Move traffic through the network.

    Parameters
    ----------
    demand : ndarray of shape (n_slots, n_carriageways, n_days)
        Traffic that arrives at each carriageway, as a share of its usual capacity.
    capacity : ndarray of shape (n_slots, n_cells, n_carriageways, n_days)
        What can leave each cell, as a share of its usual capacity.
    free_speed : ndarray of shape (n_slots, n_days)
        The speed on an empty road, as a share of `FREE_MPH`.

    Returns
    -------
    speed, flow : ndarray of the shape of `capacity`
        Mean speed in mph, and the vehicles that left each cell in each slot.
    """
    lanes = np.repeat(network.lanes()[..., None], demand.shape[-1], axis=-1)
    usual = lanes * (LANE_CAPACITY * _STEP_HOURS)
    jam = lanes * (_JAM_DENSITY * network.CELL_MILES)
    cells_per_step = _STEP_HOURS / network.CELL_MILES
    vehicles = usual * demand[0] / (FREE_MPH * cells_per_step * free_speed[0])
    waiting = np.zeros_like(demand[0])  # to enter, when a queue fills the whole road
    present, flow = np.zeros_like(capacity), np.zeros_like(capacity)

    for slot in range(len(demand)):
        arriving, limit = usual[0] * demand[slot], usual * capacity[slot]
        advance = np.broadcast_to(FREE_MPH * cells_per_step * free_speed[slot], jam.shape).copy()
        for _ in range(_STEPS_PER_SLOT):
            present[slot] += vehicles
            sending = np.minimum(vehicles * advance, limit)
            room = np.minimum((jam - vehicles) * (WAVE_MPH * cells_per_step), usual)
            waiting += arriving
            entering = np.minimum(waiting, room[0])
            waiting -= entering
            vehicles[0] += entering
            _take_connectors(vehicles, sending, room, flow[slot])
            np.minimum(sending[:-1], room[1:], out=sending[:-1])
            vehicles -= sending
            vehicles[1:] += sending[:-1]
            flow[slot] += sending
    return flow / (present * cells_per_step), flow


def _take_connectors(vehicles: Field, sending: Field, room: Field, flow: Field) -> None:
    """Move the traffic that changes road, leaving in `sending` and `room` what is for the rest."""
    share = network.CONNECTOR_SHARE
    for leaves, joins in network.CONNECTORS:
        # First in, first out: a full connector holds up those who would drive on, and conversely.
        ahead = room[leaves.cell + 1, leaves.carriageway] / (1 - share)
        leaving = np.minimum(sending[leaves], np.minimum(room[joins], ahead))
        turning = share * leaving
        sending[leaves] = leaving - turning
        room[joins] -= turning
        vehicles[leaves] -= turning
        vehicles[joins] += turning
        flow[leaves] += turning
