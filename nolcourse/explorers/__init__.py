"""Figures with sliders: live in a notebook, and computed beforehand for the static site."""

from nolcourse.explorers.comparison import compare
from nolcourse.explorers.controls import Choice, Slider, Start
from nolcourse.explorers.explorer import Explorer, explore
from nolcourse.explorers.sketchpad import Sketchpad

__all__ = ["Choice", "Explorer", "Sketchpad", "Slider", "Start", "compare", "explore"]
