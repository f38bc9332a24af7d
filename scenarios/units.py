"""Inside the product, time is whole microseconds and distance is whole centimetres."""

US_PER_S = 1_000_000
US_PER_MS = MS_PER_S = 1000
CM_PER_M = 100
CM_PER_KM = 100_000


def to_us(seconds: float) -> int:
    return round(seconds * US_PER_S)


def to_cm(metres: float) -> int:
    return round(metres * CM_PER_M)


def pace_us_per_cm(speed_kmh: float) -> float:
    return 3600 * US_PER_S / (speed_kmh * CM_PER_KM)


def clock_text(seconds: float) -> str:
    """A time of day such as `08:05:00`. The hours may pass 24."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
