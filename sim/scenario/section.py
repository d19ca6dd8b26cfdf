"""What the tables of a scenario are made of."""

import re
from abc import abstractmethod
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
)

from sim.scenario.durations import to_seconds

if TYPE_CHECKING:
    from sim.mission import Mission
    from sim.scenario.schema import Scenario

FIRST_YEAR, LAST_YEAR = 1960, 2200
_NUMBER = re.compile(r"[+-]?(\d{1,30}(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


def _span(value: object) -> object:
    to_seconds(value if isinstance(value, str) else "", orbit_s=5000.0)  # no orbit is shorter
    return value


def _utc(value: object) -> object:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip().upper().removesuffix("UTC").strip())
        except ValueError:
            raise ValueError("write a time such as 2026-03-21T00:00:00Z") from None
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    if isinstance(value, datetime):
        instant = value if value.tzinfo else value.replace(tzinfo=UTC)
        if not datetime(FIRST_YEAR, 1, 1, tzinfo=UTC) <= instant < datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC):
            raise ValueError(f"choose a year from {FIRST_YEAR} to {LAST_YEAR}")
        return instant.astimezone(UTC)
    return value


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Span = Annotated[str, BeforeValidator(_span)]
Whole = Annotated[int, BeforeValidator(_whole)]
Instant = Annotated[datetime, BeforeValidator(_utc)]
Word = BeforeValidator(_word)
Metres = Annotated[float, Field(ge=-1e9, le=1e9)]
Two = Annotated[list[Metres], Field(min_length=2, max_length=2)]
Three = Annotated[list[Metres], Field(min_length=3, max_length=3)]
Six = Annotated[list[Metres], Field(min_length=6, max_length=6)]


def key(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @field_validator("*", mode="wrap")
    @classmethod
    def _number_in_quotes(cls, value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(value)
        except ValidationError as error:
            wanted = error.errors()[0]["type"] in ("float_type", "int_type", "literal_error")
            if not (wanted and isinstance(value, str) and _NUMBER.fullmatch(text := value.strip())):
                raise
        return validate(int(text) if text.isdecimal() else float(text))


class MissionKeys(Section):
    """A table whose presence selects a mission."""

    @abstractmethod
    def mission(self, scenario: "Scenario") -> "Mission":
        """Imports the mission's code and makes it. Raises InputError."""
