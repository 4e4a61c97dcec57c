#!/usr/bin/env python3
"""Sweeps the rate of loss in burst.pm, and plots the chance of failure with its proved bounds.

Usage: sweep.py [PICTURE]. It needs pandas and matplotlib.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas

import iba

model = iba.load(Path(__file__).with_name("burst.pm"), constants={"N": 100})
losses = [percent / 100 for percent in range(2, 61, 2)]
rows = pandas.DataFrame(model.sweep('P=? [ F "failed" ]', {"MAX": [2, 3, 4, 5], "loss": losses}))

figure, (values, errors) = plt.subplots(
    2, sharex=True, height_ratios=[3, 2], figsize=(6.4, 5.2), layout="constrained"
)
for tries, curve in rows.groupby("MAX"):
    # The bounds are too close to see beside the value, so a second panel magnifies them.
    below, above = curve["value"] - curve["lower"], curve["upper"] - curve["value"]
    values.errorbar(curve["loss"], curve["value"], [below, above], fmt=".-", label=f"MAX = {tries}")
    errors.semilogy(curve["loss"], (curve["upper"] - curve["lower"]) / curve["upper"], ".-")
values.set(title="Sending 100 messages, with MAX tries for each", ylabel="Probability of failure")
values.legend()
errors.set(xlabel="Rate of loss", ylabel="Width of the bounds,\nrelative to the value")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "sweep.png")
