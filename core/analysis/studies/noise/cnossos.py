"""The formulae of CNOSSOS-EU for road traffic, with the coefficients of 2020.

Arrays of bands have the eight octaves from 63 Hz on their first axis. Levels are kept as energies,
10^(dB/10), so that they add. Lengths are in metres. G is 0 for hard ground and 1 for soft.
"""

from __future__ import annotations

from dataclasses import dataclass

from ....geometry.arrays import Floats, Ints, Mask
from ....lazy import np

HERTZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
A_WEIGHTING = (-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1)
AIR = (0.12, 0.41, 1.04, 1.93, 3.66, 9.66, 32.77, 116.88)  # dB/km, at 10 °C and 70% humidity
# AR and BR of rolling, AP and BP of propulsion.
LIGHT = (
    (83.1, 89.2, 87.7, 93.1, 100.1, 96.7, 86.8, 76.2),
    (30.0, 41.5, 38.9, 25.7, 32.5, 37.2, 39.0, 40.0),
    (97.9, 92.5, 90.7, 87.2, 84.7, 88.0, 84.4, 77.1),
    (-1.3, 7.2, 7.7, 8.0, 8.0, 8.0, 8.0, 8.0),
)
HEAVY = (
    (91.7, 96.2, 98.2, 104.9, 105.1, 98.5, 91.1, 85.6),
    (30.0, 33.5, 31.3, 25.4, 31.8, 37.1, 38.6, 40.6),
    (108.8, 104.2, 103.5, 102.9, 102.6, 98.5, 93.8, 87.5),
    (0.0, 3.0, 4.6, 5.0, 5.0, 5.0, 5.0, 5.0),
)
REFERENCE_SPEED, SLOWEST = 70.0, 20.0  # km/h; a slower vehicle is as loud as at 20
SOUND_SPEED = 340.0  # m/s
MOST_SCREENING = 10**2.5  # 25 dB
FAVOURABLE = 0.5  # the share of the time in which the weather bends sound down to the ground
THINNEST = 0.3  # metres between two edges, under which they are one


def _bands(values: tuple[float, ...]) -> Floats:
    return np.array(values, np.float32)[:, None]


def _energy(level: Floats) -> Floats:
    return np.asarray(np.exp(level * 0.2302585093))


def power_per_metre(light: Floats, heavy: Floats, speed: Floats) -> Floats:
    """A-weighted bands (8, n) of roads with these vehicles in an hour, at `speed` km/h."""
    ratio, total = speed.clip(SLOWEST) / REFERENCE_SPEED, np.zeros((len(HERTZ), len(speed)))
    for flow, vehicle in ((light, LIGHT), (heavy, HEAVY)):
        ar, br, ap, bp = map(_bands, vehicle)
        total += flow * (_energy(ar + br * np.log10(ratio)) + _energy(ap + bp * (ratio - 1)))
    return np.asarray(total / (1000 * speed) * _energy(_bands(A_WEIGHTING)))


@dataclass(frozen=True, eq=False)
class Profiles:
    """Paths in their vertical planes: x runs from the source, and z is 0 on the ground there."""

    source: float  # its height
    length: Floats  # in plan
    ground: Floats  # z of the ground at the receiver
    receiver: Floats  # its z
    # The first and the last edge of a string drawn taut over all obstacles.
    first_x: Floats
    first_z: Floats
    last_x: Floats
    last_z: Floats

    def __getitem__(self, chosen: Ints | Mask) -> Profiles:
        return Profiles(self.source, *(own[chosen] for own in tuple(vars(self).values())[1:]))


def spread(paths: Profiles) -> Floats:
    """The share of a source's power (8, n) that distance and air leave at the receiver."""
    squared = paths.length**2 + (paths.receiver - paths.source) ** 2
    return np.asarray(_energy(_bands(AIR) / -1000 * np.sqrt(squared)) / (10**1.1 * squared))


def open_gain(paths: Profiles, soft: float, soft_at_source: float) -> Floats:
    """What the ground does to paths that nothing screens, as a factor on their energy."""
    ends = paths.length, paths.source, paths.receiver - paths.ground, soft, soft_at_source
    return FAVOURABLE * _ground(*ends, True) + (1 - FAVOURABLE) * _ground(*ends, False)


def screened_gain(paths: Profiles, before: float, behind: float, soft_at_source: float) -> Floats:
    """The same for paths over edges, with G `before` the first and `behind` the last."""
    between = np.hypot(paths.last_x - paths.first_x, paths.last_z - paths.first_z)
    waves = SOUND_SPEED / _bands(HERTZ)
    thin = (5 * waves) ** 2 / between.clip(THINNEST) ** 2
    steepness = (1 + (between > THINNEST) / (0.5 + 1.5 * thin)) * (40 / waves)  # 40 C″ / λ
    far, above = paths.length - paths.last_x, paths.receiver - paths.ground

    def ways(source: float, receiver: Floats) -> Floats:
        """The three straight lengths of the string, and the direct one."""
        rise, fall = paths.first_z - source, paths.last_z - receiver
        legs = paths.first_x**2 + rise**2, between**2, far**2 + fall**2
        return np.asarray(np.sqrt([*legs, paths.length**2 + (receiver - source) ** 2]))

    # As it is, with the source mirrored in the ground, and with the receiver mirrored.
    images = (paths.source, paths.receiver), (-paths.source, paths.receiver)
    straight = np.stack([ways(*ends) for ends in (*images, (paths.source, paths.ground - above))])
    diameter = 2 * np.maximum(1000, 8 * straight[0, 3])
    total = np.zeros(steepness.shape, np.float32)
    for favourable, share in ((True, FAVOURABLE), (False, 1 - FAVOURABLE)):
        lengths = (
            diameter * np.arcsin((straight / diameter).clip(max=1)) if favourable else straight
        )
        detours = lengths[:, 0] + lengths[:, 1] + lengths[:, 2] - lengths[:, 3]
        direct, *mirrored = (np.maximum(3 + steepness * detour, 1) for detour in detours)
        sides = (
            _ground(paths.first_x, paths.source, paths.first_z, before, soft_at_source, favourable),
            _ground(far, paths.last_z - paths.ground, above, behind, behind, favourable),
        )
        near, away = (
            1 + (np.sqrt(side) - 1) * np.sqrt(direct / image)
            for side, image in zip(sides, mirrored, strict=True)
        )
        gain = (near * away) ** 2 / np.minimum(direct, MOST_SCREENING)
        if favourable:  # a bent ray may clear what stops a straight one
            clear = np.flatnonzero(direct[-1] <= 1)
            ends = paths.length[clear], paths.source, above[clear], before, soft_at_source
            gain[:, clear] = np.where(direct[:, clear] <= 1, _ground(*ends, True), gain[:, clear])
        total += share * gain
    return total


def _ground(
    length: Floats,
    source: Floats | float,
    receiver: Floats,
    soft: float,
    soft_at_source: float,
    favourable: bool,
) -> Floats:
    """The ground's factor on the energy of an open path, whose ends are at these heights."""
    length, one, other = length.clip(0.01), np.maximum(source, 0.01), receiver.clip(0.01)
    reach = length / (30 * (one + other))
    mixed = soft if soft == soft_at_source else soft + (soft_at_source - soft) * (1 - reach).clip(0)
    most = np.full_like(length, 3) * (1 - mixed)  # dB
    if favourable:
        most *= 3 - 2 / reach.clip(1)
    if soft == 0:
        return _energy(most) if favourable else np.full_like(length, 10**0.3)
    if favourable:
        lift = 6e-3 * length / (one + other)
        one, other = (z + 1e-4 * (z / (one + other) * length) ** 2 + lift for z in (one, other))
    hertz, g = _bands(HERTZ), soft if favourable else mixed
    w = 0.0185 * hertz**2.5 * g**2.6 / (hertz**1.5 * g**2.6 + 1300 * hertz**0.75 * g**1.3 + 1.16e6)
    k, wd = 2 * np.pi * hertz / SOUND_SPEED, w * length
    c = length * (1 + 3 * wd * np.exp(-np.sqrt(wd))) / (1 + wd) / k
    ends = [z * z - np.sqrt(2 * c) * z + c for z in (one, other)]
    return np.asarray(np.minimum(_energy(most), 4 * k**2 / length**2 * ends[0] * ends[1]))
