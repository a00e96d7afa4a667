"""CCSDS attitude data messages: AEM, APM and ACM, versions 1.0 and 2.0, as KVN or XML."""

from attitude.formats.ccsds.reader import read
from attitude.formats.ccsds.writer import write_aem, write_apm

__all__ = ["read", "write_aem", "write_apm"]
