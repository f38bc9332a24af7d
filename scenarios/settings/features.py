"""The sections of settings that features define in their own folders."""

from typing import TYPE_CHECKING, TypeVar

from pydantic import create_model

from scenarios.features import provided
from scenarios.settings.section import Section

S = TypeVar("S", bound=Section)

if TYPE_CHECKING:
    _Sections = Section
else:
    # sim/features/NAME/settings.py names them in `SECTIONS`, and imports only from `scenarios`.
    _KINDS = {name: kind for each in provided("sim", "SECTIONS", "settings") for name, kind in each.items()}
    _Sections = create_model(
        "_Sections", __base__=Section, **{n: (kind, kind()) for n, kind in _KINDS.items()}
    )


class FeatureSettings(_Sections):
    """The part of the settings that features add."""

    def section(self, kind: type[S]) -> S:
        return next(section for _, section in self if type(section) is kind)
