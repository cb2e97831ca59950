"""The errors that FunBo raises on purpose.

The message names the cause and the fix for a reader. A program uses the code, the key and the
remedies, so that a message can be reworded without changing any behaviour.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, ClassVar, Self


class Code(StrEnum):
    """What went wrong. The values appear in JSON and in projects, so they never change."""

    # The study cannot be used as it is.
    INVALID_INPUT = "invalid-input"
    UNKNOWN_KEY = "unknown-key"
    MISSING_KEY = "missing-key"
    WRONG_COUNT = "wrong-count"
    NEEDS_FREQUENCY = "needs-frequency"
    NEEDS_DIRECTION = "needs-direction"
    NEEDS_POLARIZATION = "needs-polarization"
    NEEDS_DIRECTIVITY_OBJECTIVE = "needs-directivity-objective"
    NEEDS_LOSS = "needs-loss"
    NEEDS_EXCITATION = "needs-excitation"
    NEEDS_FEED = "needs-feed"
    NEEDS_MESH = "needs-mesh"
    NEEDS_OPERATOR = "needs-operator"
    UNUSABLE_PLANE_WAVE = "unusable-plane-wave"
    NOTHING_CONTROLLABLE = "nothing-controllable"
    NOTHING_TO_HIDE = "nothing-to-hide"
    ARRAY_NOT_FOUND = "array-not-found"
    ARRAY_AMBIGUOUS = "array-ambiguous"
    FEED_WITHOUT_LENGTH = "feed-without-length"
    FEED_OFF_EDGES = "feed-off-edges"
    FEED_OFF_NODES = "feed-off-nodes"
    BELOW_GROUND = "below-ground"
    ONLY_VOLUMES = "only-volumes"
    REGIONS_MOVE_TOGETHER = "regions-move-together"
    DAMAGED_FILE = "damaged-file"
    MISSING_LAYER = "missing-layer"
    OPEN_OUTLINE = "open-outline"
    BOARD_TOO_LARGE = "board-too-large"
    OUT_OF_MEMORY = "out-of-memory"
    # One frequency has no answer.
    NO_ANSWER = "no-answer"
    SIZE_OUT_OF_RANGE = "size-out-of-range"
    MESH_TOO_COARSE = "mesh-too-coarse"
    ENERGY_NOT_DEFINITE = "energy-not-definite"
    ENERGY_LOST_IN_ROUNDING = "energy-lost-in-rounding"
    UNBOUNDED = "unbounded"
    NOT_PROVED = "not-proved"
    NO_FIELD = "no-field"
    NO_RADIATION = "no-radiation"
    NO_COUPLING = "no-coupling"
    NO_EXTINCTION = "no-extinction"
    NO_SELF_RESONANCE = "no-self-resonance"
    CONSTRAINTS_NOT_MET = "constraints-not-met"
    SINGULAR = "singular"
    # The computation itself broke off.
    WORKER_LOST = "worker-lost"
    INTERNAL_ERROR = "internal-error"
    CANCELLED = "cancelled"


class Remedy(StrEnum):
    """A change that may help. The values appear in JSON and in projects, so they never change."""

    ADD_LOSS = "add-loss"
    ADD_FEED = "add-feed"
    MOVE_FEED = "move-feed"
    ADD_PLANE_WAVE = "add-plane-wave"
    TURN_PLANE_WAVE = "turn-plane-wave"
    REMOVE_PLANE_WAVE = "remove-plane-wave"
    CHOOSE_DIRECTION = "choose-direction"
    CHOOSE_POLARIZATION = "choose-polarization"
    REMOVE_NULLS = "remove-nulls"
    LOWER_DIRECTIVITY = "lower-directivity"
    ALLOW_TUNING = "allow-tuning"
    RELAX_CONSTRAINTS = "relax-constraints"
    RAISE_FREQUENCY = "raise-frequency"
    LOWER_FREQUENCY = "lower-frequency"
    SHIFT_FREQUENCY = "shift-frequency"
    REFINE_MESH = "refine-mesh"
    COARSEN_MESH = "coarsen-mesh"
    ENLARGE_REGION = "enlarge-region"
    CHANGE_ROLES = "change-roles"
    MOVE_GROUND = "move-ground"
    NAME_ARRAYS = "name-arrays"
    RUN_AGAIN = "run-again"


@dataclass(frozen=True)
class Diagnosis:
    """The reason why there is no result. Errors and failed or infeasible points all have one."""

    code: str
    message: str
    remedies: tuple[str, ...] = ()
    key: str = ""
    details: Mapping[str, str] = field(default_factory=dict)


class FunBoError(Exception):
    """The base of every error whose message is written for the user.

    Attributes:
        code: What went wrong, as a fixed word such as ``"needs-loss"`` (docs/reference/errors.md).
        key: The path of the study's key at fault, such as ``"region[2].size"``, with entries
            counted from 1. It is empty if no single key is at fault.
        remedies: Fixed words for the changes that may help, such as ``"add-loss"``.
    """

    _default_code: ClassVar[Code] = Code.INTERNAL_ERROR

    def __init__(
        self,
        *arguments: object,
        code: str | None = None,
        key: str = "",
        remedies: Iterable[str] = (),
        details: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(*arguments)
        self.code, self.key = str(code or self._default_code), key
        self.remedies = tuple(map(str, remedies))
        self.details = dict(details or {})
        """The names in the message, for an interface that words the error in its own way."""

    @classmethod
    def of(cls, diagnosis: Diagnosis) -> Self:
        return cls(
            diagnosis.message,
            code=diagnosis.code,
            key=diagnosis.key,
            remedies=diagnosis.remedies,
            details=diagnosis.details,
        )

    @property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis(self.code, str(self), self.remedies, self.key, self.details)


class InputError(FunBoError, ValueError):
    """A study, file or argument that cannot be used as it is. It is a ``ValueError`` too."""

    _default_code = Code.INVALID_INPUT


class NoAnswerError(FunBoError):
    """The problem has no answer at one frequency. The rest of a sweep continues."""

    _default_code = Code.NO_ANSWER


class Cancelled(FunBoError):
    """The caller stopped a run.

    Attributes:
        result: A ``Result`` with the points that had finished, or None if the run had not begun.
    """

    _default_code = Code.CANCELLED

    def __init__(self, result: Any = None) -> None:
        super().__init__("Cancelled.")
        self.result = result


def error_in_file(path: object, error: FunBoError) -> InputError:
    """The error with a file's name in front of its message, and with its code, key and remedies."""
    return InputError.of(replace(error.diagnosis, message=f"{path}: {error}"))
