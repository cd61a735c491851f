"""What a further variant of load or kit costs beside the first study: `python benchmarks/variants.py`."""

from peers import WORK, show, solargis, target
from run import DATA

STUDY = f"""version = 1
command = "corridor"
dem = ['{DATA}/dem/N42E001.hgt.zip', '{DATA}/dem/N41E001.hgt.zip']
route = '{DATA}/routes/andorra_power.gpkg'
weather = '{DATA}/weather/pvgis_tmy_45N_8E.csv'
height = 12
load = 2
every = 3
"""
VARIANTS = {"less": "load = 1.5", "more": "load = 3", "listed": f"kits = '{DATA}/routes/invented_kits.csv'"}

if __name__ == "__main__":
    WORK.mkdir(exist_ok=True)
    (WORK / "one.toml").write_text(STUDY)
    tables = [f"[variants.{name}]\n{change}\n" for name, change in VARIANTS.items()]
    (WORK / "several.toml").write_text(STUDY + "".join(tables))
    solargis("run", WORK / "one.toml", output="study")  # fills the compile cache
    first = show("873 towers", solargis("run", WORK / "one.toml", output="study")).seconds
    several = show("with three variants", solargis("run", WORK / "several.toml", output="study")).seconds
    target("a variant over the first", (several - first) / len(VARIANTS) / first, 1 / 3, least=False)
