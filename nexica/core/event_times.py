"""Put times on a grid of slots. Times are numbers, such as seconds, or timestamps, or durations."""

import math
import re
from datetime import date, datetime, timedelta
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexica.core.checks import MAX_TIMES
from nexica.errors import InputError

_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9}
_STEP_UNITS = {**_NANOSECONDS, "min": 60 * 10**9, "h": 3600 * 10**9, "d": 86_400 * 10**9}
_STEP_TEXT = re.compile(rf"(\d+\.?\d*|\.\d+)? ?({'|'.join(_STEP_UNITS)})", re.IGNORECASE)
_KINDS = {"M": "timestamps", "m": "durations", "f": "numbers", "i": "numbers"}
_UNEVEN = ("Y", "M", "generic")  # units of NumPy that have no fixed length


class Clock(NamedTuple):
    """Slot t holds the times from ``start + t * step`` up to the next slot's."""

    start: Any
    step: Any

    def slots_of(self, times: NDArray[Any]) -> NDArray[np.int64]:
        """Return the slot that holds each time."""
        if times.dtype.kind in "Mm" or (
            times.dtype.kind == "i" and isinstance(self.start + self.step, Integral)
        ):
            return np.asarray((times - self.start) // self.step, np.int64)
        places = (times.astype(np.float64) - self.start + self._rounding(times)) / self.step
        return np.asarray(np.floor(places).clip(-(2**62), 2**62), np.int64)

    def first_slot_from(self, name: str, time: object) -> int:
        """Return the first slot that begins at or after `time`."""
        moment = _as_time(name, time, _KINDS[np.asarray(self.start).dtype.kind])
        if moment.dtype.kind in "Mm":
            return -int((self.start - moment[0]) // self.step)
        if moment.dtype.kind == "f":
            moment = moment.astype(np.float64)
        return -int(Clock(-self.start, self.step).slots_of(-moment)[0])

    def matches(self, other: "Clock") -> bool:
        """Tell whether both have the same slots, but for rounding."""
        kinds = {_KINDS[np.asarray(clock.start).dtype.kind] for clock in (self, other)}
        if len(kinds) > 1 or self.step != other.step:
            return False
        if kinds == {"numbers"}:
            return bool(abs(self.start - other.start) <= 1e-3 * self.step)
        return bool(self.start == other.start)

    def _rounding(self, times: NDArray[Any]) -> NDArray[np.float64]:
        """Return how far rounding may have lowered each time: 0.3 / 0.1 is just under 3."""
        size = np.maximum(np.abs(times, dtype=np.float64), abs(self.start))
        stored = np.spacing(np.abs(times)) / 2 if times.dtype.kind == "f" else 0
        return np.asarray(np.maximum(2 * np.spacing(size), stored))


def place_times(
    times: ArrayLike, step: object, start: object, end: object
) -> tuple[NDArray[np.int64], int, Clock]:
    """Return each time's slot, the number of slots, and the clock."""
    moments = _as_times("times", times)
    kind, width = _KINDS[moments.dtype.kind], _as_step(step, moments)
    if not len(moments) and start is None:
        raise InputError("times is empty. Give at least one event, or a start.")
    first = moments.min(keepdims=True) if start is None else _as_time("start", start, kind)
    last = np.concatenate([moments, first]).max(keepdims=True)
    last = last if end is None else _as_time("end", end, kind)
    _check_span(first, last, width, moments)
    if start is None:
        zero = np.datetime64(0, "s") if kind == "timestamps" else 0 * width
        clock = Clock(zero + int(Clock(zero, width).slots_of(first)[0]) * width, width)
    else:
        clock = Clock(first.item() if kind == "numbers" else first[0], width)

    slots = clock.slots_of(moments)
    n_times = int(slots.max(initial=-1)) + 1 if end is None else clock.first_slot_from("end", end)
    is_outside = slots < 0 if end is None else (slots < 0) | (moments >= last) | (slots >= n_times)
    if is_outside.any():
        at = is_outside.argmax()
        side = f"before the start, {clock.start}" if slots[at] < 0 else f"not before the end, {end}"
        raise InputError(f"times[{at}] is {moments[at]}, {side}. Drop it, or widen the range.")
    return slots, n_times, clock


def _as_times(name: str, values: Any) -> NDArray[Any]:
    """Return int64, floats, datetime64 in UTC or timedelta64, with no value missing."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Drop those events.")
    has_zone = getattr(getattr(values, "dtype", None), "tz", None) is not None
    times = np.asarray(values, values.dtype.base if has_zone else None)
    if times.ndim != 1:
        raise InputError(f"{name} must be a flat list, not of shape {times.shape}.")
    if times.dtype == object:
        times = _from_objects(name, times)
    if times.dtype.kind in "iu":
        if times.max(initial=0) > np.iinfo(np.int64).max:
            raise InputError(f"{name} is too large for int64. Subtract the first time.")
        return times.astype(np.int64)
    if times.dtype.kind not in _KINDS:
        raise TypeError(
            f"{name} must hold numbers or timestamps, not {times.dtype}. "
            "Convert text first, as with pandas.to_datetime."
        )
    (bad,) = np.nonzero(~np.isfinite(times))
    if len(bad):
        raise InputError(
            f"{name}[{bad[0]}] is {times[bad[0]]}, and {len(bad):,} in all are not finite. "
            "Drop those events."
        )
    if times.dtype.kind == "M" and np.datetime_data(times.dtype)[0] not in _NANOSECONDS:
        return times.astype("datetime64[s]")
    return times


def _from_objects(name: str, times: NDArray[Any]) -> NDArray[Any]:
    has_zone = {time.utcoffset() is not None for time in times if _is_moment(time)}
    if len(has_zone) > 1:
        raise InputError(f"{name} mixes timestamps with and without a time zone. Convert them all.")
    converted = [_to_numpy(name, at, time) for at, time in enumerate(times)]
    kinds = {_KINDS.get(time.dtype.kind, "text") for time in converted}
    if len(kinds) > 1:
        raise TypeError(f"{name} mixes {' and '.join(sorted(kinds))}. Convert them all to one.")
    return np.array(converted)


def _is_moment(time: object) -> bool:
    return isinstance(time, datetime) and time == time


def _to_numpy(name: str, at: int, time: Any) -> NDArray[Any]:
    if time is None or (time == time) is False or type(time).__name__ == "NAType":
        raise InputError(f"{name}[{at}] is {time}, which is no time. Drop that event.")
    if hasattr(time, "to_numpy"):  # pandas' scalars, which may hold nanoseconds
        return np.asarray(time.to_numpy())
    if isinstance(time, datetime):
        plain = time.replace(tzinfo=None) - (time.utcoffset() or timedelta())
        return np.asarray(np.datetime64(plain))
    if isinstance(time, date):
        return np.asarray(np.datetime64(time))
    return np.asarray(np.timedelta64(time) if isinstance(time, timedelta) else time)


def _as_time(name: str, value: object, kind: str) -> NDArray[Any]:
    """Return one time of the given kind, as an array. A timestamp may be ISO text."""
    if isinstance(value, str) and kind == "timestamps":
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            raise InputError(f"{name} must be like '2025-03-01 08:00', not {value!r}.") from None
    time = _as_times(name, [value])
    if _KINDS[time.dtype.kind] != kind:
        raise TypeError(f"The times are {kind}, so {name} must be one too, not {value!r}.")
    return time


def _as_step(step: Any, times: NDArray[Any]) -> Any:
    """Return a number for times that are numbers, and else a timedelta64."""
    is_number = isinstance(step, Real) and not isinstance(step, bool | np.timedelta64)
    length = float(step) if is_number else _count_nanoseconds(step) / 1e9
    if not 0 < length < math.inf:
        raise InputError(f"step must be finite and more than 0, not {step!r}.")
    if times.dtype.kind not in "Mm":
        return int(length) if length.is_integer() else length
    nanoseconds = round(length * 1e9) if is_number else _count_nanoseconds(step)
    if nanoseconds == 0:
        raise InputError(f"step must be at least a nanosecond, not {step!r} seconds.")
    # The coarsest unit that holds it has the widest range of dates.
    unit: Any = [unit for unit, size in _NANOSECONDS.items() if nanoseconds % size == 0][-1]
    return np.timedelta64(nanoseconds // _NANOSECONDS[unit], unit)


def _count_nanoseconds(step: Any) -> int:
    if isinstance(step, str) and (parts := _STEP_TEXT.fullmatch(step.strip())) and "M" not in step:
        return round(float(parts[1] or 1) * _STEP_UNITS[parts[2].lower()])
    if isinstance(step, timedelta):
        step = _to_numpy("step", 0, step)[()]
    if isinstance(step, np.timedelta64) and np.datetime_data(step.dtype)[0] not in _UNEVEN:
        return 0 if np.isnat(step) else int(step // np.timedelta64(1, "ns"))
    raise TypeError(
        f"step must be a number, a timedelta or text such as '5s', '1ms' or '15min', not {step!r}."
    )


def _check_span(first: NDArray[Any], last: NDArray[Any], step: Any, times: NDArray[Any]) -> None:
    """Refuse a step that makes too many slots, or is finer than the times themselves."""
    is_number = times.dtype.kind not in "Mm"
    low, high, width = (
        float(x.item()) if is_number else _in_seconds(x) for x in (first, last, np.array([step]))
    )
    unit = "" if is_number else " seconds"
    if high < low:
        raise InputError(f"The end, {last[0]}, is before the start, {first[0]}.")
    if (high - low) / width >= MAX_TIMES - 2:
        raise InputError(
            f"The times run from {first[0]} to {last[0]}: {(high - low) / width:,.0f} slots of "
            f"{width:g}{unit}, and the most is {MAX_TIMES:,}. Give step="
            f"{_round_up((high - low) / (MAX_TIMES - 2)):g} or more, or split the events in time."
        )
    if times.dtype.kind == "f" or (is_number and not isinstance(step, int)):
        dtype = times.dtype if times.dtype.kind == "f" else np.dtype(np.float64)
        finest = 4 * float(np.spacing(dtype.type(max(abs(low), abs(high)))))
        if width < finest:
            raise InputError(
                f"{dtype} is too coarse near {high:g} for a step of {width:g}. Give step="
                f"{_round_up(finest):g} or more, or times as integers or timestamps."
            )


def _in_seconds(time: NDArray[Any]) -> float:
    since = time - np.datetime64(0, "s") if time.dtype.kind == "M" else time
    return float(since[0] / np.timedelta64(1, "s"))


def _round_up(step: float) -> float:
    """Return the next of 1, 2, 5, 10, 20 and so on, or of their fractions."""
    power = 10.0 ** math.floor(math.log10(step))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power > step)
