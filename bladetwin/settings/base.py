"""This module has what every section of the settings shares."""

from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, SecretStr, ValidationInfo

from adapters.tables import read_text


class Section(BaseModel):
    """A `Section` is a table of twin.toml. It is immutable, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def given(self, *skipped: str) -> dict[str, Any]:
        """Gives the values that are not None, except for the `skipped` keys."""
        return {name: value for name, value in self if value is not None and name not in skipped}


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


RelativePath = Annotated[Path, AfterValidator(_beside_settings)]


def secret(value: SecretStr | None, file: Path | None) -> str | None:
    """Gives a secret from its setting, or else from its file."""
    if value is not None:
        return value.get_secret_value()
    return None if file is None else read_text(file).strip()


def url_with(*schemes: str) -> AfterValidator:
    """Gives a validator for URLs that have one of these schemes and hold no credentials."""

    def check(url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in schemes or not parts.hostname or parts.port == 0:
            raise ValueError(f"must look like {schemes[0]}://host:port")
        if parts.username or parts.password:  # URLs end up in logs
            raise ValueError("must not hold credentials; give them as settings of their own")
        return url.rstrip("/")

    return AfterValidator(check)
