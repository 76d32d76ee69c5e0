"""The configuration: its keys, and how a file, the environment and flags make one."""

from ingestd.config.load import ConfigError, load_config
from ingestd.config.model import Config, SpoolSettings
from ingestd.config.overrides import Overrides
from ingestd.config.warnings import config_warnings

__all__ = ["Config", "ConfigError", "Overrides", "SpoolSettings", "config_warnings", "load_config"]
