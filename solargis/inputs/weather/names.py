from solargis.inputs.weather.variables import ROLES as ROLES
