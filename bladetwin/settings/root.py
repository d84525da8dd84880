"""This module puts all sections together, and builds from them what the lower layers take."""

from collections.abc import Collection
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from adapters.meteo import WeatherLocation
from adapters.mqtt import NOWCAST, SCADA, Route
from adapters.scada import Choice, ReadOptions, StatusOptions
from adapters.signals import UNITS, require_unit
from adapters.site import positions_among, read_positions
from bladetwin.settings.base import RelativePath, Section, secret
from bladetwin.settings.files import ColumnSettings, FileSettings, RainSettings, Signal, StatusSettings, TimeSettings
from bladetwin.settings.live import (
    AdviceSettings,
    AlertSettings,
    HttpSettings,
    InfluxSettings,
    JournalSettings,
    MqttSettings,
    OutboxSettings,
    WeatherSettings,
)
from bladetwin.settings.opcua import OpcUaSettings
from bladetwin.settings.science import (
    CoatingSettings,
    DropSettings,
    EsmSettings,
    FarmSettings,
    LearningSettings,
    NowcastSettings,
    PriceSettings,
    SiteSettings,
    TrialSettings,
)
from bladetwin.settings.sources import SourceSettings
from bladetwin.settings.turbine import TurbineSettings, blade_notes, build_turbine
from replay.accounts import Bookkeeping
from twin.base.errors import InputError
from twin.control.options import EsmOptions, Options
from twin.control.prices import Prices
from twin.control.trial import TrialOptions
from twin.physics.coating import Coating
from twin.physics.damage import DropEffects
from twin.physics.turbine import Turbine
from twin.stream.nowcast import NowcastOptions
from twin.twin import TurbineTwin

_PRIVATE = {"state_dir", "mqtt", "opcua", "influx", "outbox", "journal", "advice", "alerts", "http", "weather"}


class Settings(Section):
    """`Settings` is the whole of twin.toml, validated."""

    state_dir: RelativePath = Field(Path("state"), validate_default=True)
    turbine: TurbineSettings = TurbineSettings()
    turbines: dict[str, TurbineSettings] = Field(default_factory=dict)
    learning: LearningSettings = LearningSettings()
    trial: TrialSettings | None = None
    farm: FarmSettings = FarmSettings()
    esm: EsmSettings = EsmSettings()
    nowcast: NowcastSettings = NowcastSettings()
    prices: PriceSettings = PriceSettings()
    rain: RainSettings = RainSettings()
    status: StatusSettings = StatusSettings()
    site: SiteSettings = SiteSettings()
    weather: WeatherSettings | None = None
    coating: CoatingSettings = CoatingSettings()
    drops: DropSettings = DropSettings()
    columns: dict[Signal, ColumnSettings] = Field(default_factory=dict)
    files: FileSettings = FileSettings()
    time: TimeSettings = TimeSettings()
    mqtt: MqttSettings = MqttSettings()
    opcua: OpcUaSettings = OpcUaSettings()
    influx: InfluxSettings = InfluxSettings()
    http: HttpSettings | None = None
    outbox: OutboxSettings = OutboxSettings()
    journal: JournalSettings = JournalSettings()
    advice: AdviceSettings = AdviceSettings()
    alerts: AlertSettings = AlertSettings()

    @model_validator(mode="after")
    def _units_exist(self) -> "Settings":
        for signal, column in self.columns.items():
            if column.unit is not None:
                if signal not in UNITS:
                    raise ValueError(f"[columns.{signal}] takes no unit")
                require_unit(signal, column.unit)
            if column.sign is not None and signal not in ("power", "pitch", "rotor_speed", "generator_speed"):
                raise ValueError(f"[columns.{signal}] takes no sign")
        return self

    @model_validator(mode="after")
    def _weather_has_a_place(self) -> "Settings":
        if self.weather is not None and None in (self.site.latitude, self.site.longitude):
            raise ValueError("[weather] needs the position: set [site] latitude and longitude, in degrees")
        return self

    def weather_key(self) -> str | None:
        """Reads Open-Meteo's API key. Only a process that fetches needs to, so it is not part of the location."""
        return None if self.weather is None else secret(self.weather.api_key, self.weather.api_key_file)

    def weather_location(self) -> WeatherLocation | None:
        """Gives the location for modelled weather, or None if that is off."""
        weather, latitude, longitude = self.weather, self.site.latitude, self.site.longitude
        if weather is None or latitude is None or longitude is None:
            return None
        return WeatherLocation(latitude, longitude, weather.url)

    def turbine_settings(self, name: str | None = None) -> TurbineSettings:
        """Gives a turbine's settings over the default. With no name, it gives the default or the only turbine."""
        name = self._only_turbine() if name is None else name
        return self.turbines[name].over(self.turbine) if name is not None and name in self.turbines else self.turbine

    def _only_turbine(self) -> str | None:
        """Gives the name in [turbines] if there is just one, and no default beside it."""
        return next(iter(self.turbines)) if len(self.turbines) == 1 and not self.turbine.given() else None

    def build_turbine(self, name: str | None = None, basis: dict[str, float] | None = None) -> Turbine:
        """Builds a turbine's model. `basis` identifies the rotor that a stored twin was built on."""
        try:
            return build_turbine(self.turbine_settings(name), basis)
        except InputError as error:
            raise InputError(f"{name}: {error}" if name and self.turbines else str(error)) from error

    def blade_notes(self, name: str | None = None) -> list[str]:
        """Gives what was assumed in reading a turbine's blade file."""
        return blade_notes(self.turbine_settings(name))

    def new_twin(self, name: str | None = None, basis: dict[str, float] | None = None) -> TurbineTwin:
        return TurbineTwin(self.build_turbine(name, basis), self.options())

    def options(self) -> Options:
        """Gives the options of a twin, which are the same for all turbines."""
        began = self.site.commissioned
        return Options(
            baseline_days=self.learning.baseline_days,
            learning=self.learning.options(),
            elevation_m=self.site.elevation_m,
            esm=EsmOptions(**self.esm.given()),
            nowcast=NowcastOptions(**self.nowcast.given()),
            climate=self.site.climate(),
            coating=Coating(**self.coating.given("observed_incubation_years")),
            effects=DropEffects(**self.drops.given()),
            prices=Prices(**self.prices.given()),
            observed_incubation_years=self.coating.observed_incubation_years,
            trial=None if self.trial is None else TrialOptions(**self.trial.given()),
            commissioned_day=None if began is None else (began - date(1970, 1, 1)).days,
        )

    def bookkeeping(self) -> Bookkeeping:
        """Gives what the energy accounts need of the settings."""
        return Bookkeeping(self.options().prices, self.layout, self.farm.neighbours, self.time.stamps == "end")

    def read_options(self, turbine: str | None = None) -> ReadOptions:
        """Gives the options for reading data files."""
        return ReadOptions(
            columns={signal: Choice(**column.given()) for signal, column in self.columns.items()},
            time_zone=self.time.zone,
            stated_zones=self.time.stated_zones,
            status=StatusOptions(**self.status.given()),
            turbine=turbine or self._only_turbine(),
            **self.files.given(),
        )

    def positions(self, turbines: Collection[str] = ()) -> dict[str, tuple[float, float]]:
        """Gives the layout's positions, under these turbines' names where the layout spells them otherwise."""
        return positions_among(self.layout, turbines)

    @cached_property
    def layout(self) -> dict[str, tuple[float, float]]:
        """The turbines' positions, as the layout names them. It is read once."""
        return {} if self.farm.layout is None else read_positions(self.farm.layout, self.read_options())

    def routes(self) -> list[Route]:
        """Gives the MQTT routes: one for nowcasts, and one for each source or else for the standard topic."""
        sources = self.mqtt.sources or [SourceSettings(topic=SCADA)]
        # Where no source has a speed, there is none to wait for.
        partial = not (all(s.is_whole for s in sources) or all(s.is_whole_but_for_speed for s in sources))
        partial = partial or any(source.holds_s() for source in sources)
        return [Route(NOWCAST, None), *(source.route(ZoneInfo(self.time.zone), partial) for source in sources)]

    def holds_s(self, turbine: str) -> dict[str, float]:
        """Gives how long a value lasts, for those of a turbine's signals that are sent only on change."""
        sources = sorted((s for s in self.mqtt.sources if s.turbine in (None, turbine)), key=lambda s: bool(s.turbine))
        holds_s = {name: hold_s for source in sources for name, hold_s in source.holds_s().items()}
        return holds_s | self.opcua.holds_s(turbine)

    @property
    def uses_broker(self) -> bool:
        """Whether the daemon connects to a broker. With OPC UA sources, it does so only if [mqtt] is set."""
        return not self.opcua.sources or "mqtt" in self.model_fields_set

    def with_models_of(self, other: "Settings") -> "Settings":
        """Gives `other`, but with the daemon's own sections (addresses, secrets and limits) from these settings."""
        return other.model_copy(update={name: getattr(self, name) for name in _PRIVATE})

    def shareable(self) -> dict[str, Any]:
        """Gives what was set for the models and the files, with no address or secret, for reports."""
        return self.model_dump(mode="json", exclude=_PRIVATE, exclude_defaults=True)
