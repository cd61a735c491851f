"""The former name of `archives`."""

from solargis.inputs.archives import *  # noqa: F403
