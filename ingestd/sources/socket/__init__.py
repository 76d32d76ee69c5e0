"""Bulletins from senders that connect and speak the WMO socket protocol."""
