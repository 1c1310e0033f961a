"""A short name for `neuropso.pictures.plotting`: the shared look, and the helpers that every notebook draws with."""

from neuropso.pictures.plotting import *  # noqa: F403
