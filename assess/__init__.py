"""Which parts of a network matter, how much traffic it can take, and the results in pictures."""

from typing import TYPE_CHECKING

from multiscale.lazy import lazy_names

if TYPE_CHECKING:
    from assess.levels.assessment import Assessment, significance
    from assess.report.drawing import write_report
    from assess.studies.capacity.compression_study import compress
    from assess.studies.capacity.curve_study import capacity_curve
    from assess.studies.robustness.robustness_study import robustness
    from assess.studies.study import Study

__all__ = ["Assessment", "Study", "capacity_curve", "compress", "robustness", "significance", "write_report"]

_HOMES = {
    "Assessment": "levels.assessment",
    "Study": "studies.study",
    "capacity_curve": "studies.capacity.curve_study",
    "compress": "studies.capacity.compression_study",
    "robustness": "studies.robustness.robustness_study",
    "significance": "levels.assessment",
    "write_report": "report.drawing",
}
__getattr__ = lazy_names(__name__, _HOMES)
