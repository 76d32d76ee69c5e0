"""The configuration: its keys, and how a file, the environment and flags make one."""

from ingestd.config.load import ConfigError, load_config
from ingestd.config.model import Config, SpoolSettings
from ingestd.config.overrides import Overrides

__all__ = ["Config", "ConfigError", "Overrides", "SpoolSettings", "load_config"]
