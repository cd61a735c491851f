from solargis.inputs.units import FOOT_M, US_SURVEY_FOOT_M  # noqa: F401
