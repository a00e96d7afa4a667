"""Readers of missions' own products, which `attitude.formats.products` recognises.

Every module here keeps to the public interface for plug-ins, so any of them is a model for one.
"""
