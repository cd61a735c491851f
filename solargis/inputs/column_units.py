from solargis.inputs.units import factor  # noqa: F401
