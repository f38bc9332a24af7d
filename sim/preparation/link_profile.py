"""From `link.profile` to the mobile network's profile: a preset, or one that is fitted to the user's file."""

from dataclasses import replace

from broker.network.cellular import PROFILES, Profile
from broker.network.profile_fit import figures_of, fit_profile, interval_of, probe
from scenarios.round_trips import read_round_trips
from scenarios.settings.run import Settings

CHECKING_PROBES = 50_000
LARGEST_MISFIT = 1.5


def link_profile(settings: Settings) -> tuple[Profile | None, list[str]]:
    """The profile and its warnings, one of which says if the fit misses the file's own figures."""
    source = settings.link.profile
    if source is None or isinstance(source, str):
        return (PROFILES[source] if source else None), []
    measured = read_round_trips(source, settings.csv.encoding, settings.csv.decimal)
    profile, wanted = fit_profile(measured.drives), figures_of(measured.drives)
    got = figures_of([probe(profile, interval_of(measured.drives), CHECKING_PROBES)])
    pairs = {"median": (wanted.median_ms, got.median_ms), "99th percentile": (wanted.p99_ms, got.p99_ms)}
    profile = replace(profile, loss=1 - measured.answered_share**0.5)  # A round trip is two messages.
    return profile, measured.warnings + [
        f"{source.name}: the {name} of its round trips is {its_ms:,.0f} ms, but {fitted_ms:,.0f} ms in the "
        "fitted profile; probe more often than stalls last, and keep unlike networks in separate files"
        for name, (its_ms, fitted_ms) in pairs.items()
        if not 1 / LARGEST_MISFIT < fitted_ms / its_ms < LARGEST_MISFIT
    ]
