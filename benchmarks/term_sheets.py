"""A three-year Phoenix as a Contract: conditioning against bumping."""

from benchmarks.races import coverage, race
from benchmarks.specimens import FLAT_CASES, PHOENIX, flat

PATHS = 32_768


def main() -> None:
    far = (3_000, 30)
    race("Phoenix at 100", PHOENIX, flat(100), PATHS, far)
    race("Phoenix at 90", PHOENIX, flat(90), PATHS, far)
    race("Phoenix at 100/95/105", PHOENIX, flat(100, 95, 105), PATHS, far)
    # Beside the knock-in.
    race("Phoenix at 62", PHOENIX, flat(62), PATHS)
    race("Phoenix at 63/80/90", PHOENIX, flat(63, 80, 90), PATHS)
    coverage("Contracts", FLAT_CASES, paths=2_000, seeds=100)
    # Runs that small get no control variates.
    coverage("Phoenix with controls", FLAT_CASES[:1], paths=10_000, seeds=400)


if __name__ == "__main__":
    main()
