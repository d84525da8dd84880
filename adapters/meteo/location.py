"""This module says where the weather is wanted, and from which server."""

from dataclasses import dataclass
from hashlib import blake2b


@dataclass(frozen=True)
class WeatherLocation:
    """A `WeatherLocation` is a site's position, with the server that has its weather."""

    latitude: float
    longitude: float
    url: str | None = None  # of a self-hosted server

    @property
    def position(self) -> str:
        """The position as text, under which its weather is stored."""
        return f"{self.latitude:.4f}_{self.longitude:.4f}"

    @property
    def file_name(self) -> str:
        """The name of the cache file, which differs between servers."""
        server = "" if self.url is None else f"_{blake2b(self.url.encode(), digest_size=4).hexdigest()}"
        return f"open-meteo_{self.position}{server}.npz"

    def address(self, is_archive: bool, has_key: bool) -> str:
        """Gives the URL of the archive or the forecast. An API key is for the commercial hosts."""
        host = f"https://{'customer-' if has_key else ''}{'archive-' if is_archive else ''}api.open-meteo.com"
        return f"{self.url or host}/v1/{'archive' if is_archive else 'forecast'}"
