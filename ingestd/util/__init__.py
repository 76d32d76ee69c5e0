"""Small tools that every layer may use. This file imports nothing, to keep start-up short."""
