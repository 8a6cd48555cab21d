# %% [markdown]
# # One oscillator in a notebook
#
# Jupyter (with Jupytext), VS Code and Spyder open this file as a notebook. It also runs as a
# script, and then writes `characteristics.svg`.

# %%
from stnolib import analyse, draw, load_study, trajectory

study = load_study(
    {
        "name": "pillar",
        "device": {
            "length": "110 nm",
            "width": "60 nm",
            "thickness": "2.5 nm",
            "magnetization": "800 kA/m",
            "damping": 0.01,
            "field": "60 mT",
            "field_polar": "90 deg",
            "polarizer_polar": "90 deg",
            "oscillators": [{"efficiency": 0.4, "skew": 0}],
        },
        "characteristics": {"current": {"from": "0 mA", "to": "1.5 mA", "step": "0.125 mA"}},
    }
)
study

# %% [markdown]
# Are the angles right? Every study has a `portrait`: a sketch, and one orbit.

# %%
draw(analyse(study, "portrait"))["portrait"]

# %% [markdown]
# A section's tables are pandas frames.

# %%
tables = analyse(study, "characteristics")
orbits = tables["characteristics"].query("state == 'solo'")
orbits[["current_mA", "f_GHz", "linewidth_MHz"]]

# %% [markdown]
# Its figures are matplotlib's.

# %%
figure = draw(tables)["characteristics"]
figure.suptitle("An in-plane pillar")
figure.axes[0].grid()
figure.savefig("characteristics.svg")
figure

# %% [markdown]
# For m(t), give a current and a start.

# %%
path = trajectory(study, current_mA=0.7, start=[(1, 0.2, 0)], duration_ns=10)
path.plot(x="time_ns", y=["mx1", "my1", "mz1"])
