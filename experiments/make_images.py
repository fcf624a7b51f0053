"""Remake the README's figure, from the built-in scenario: python experiments/make_images.py"""

from pathlib import Path

import cipsim

IMAGES = Path(__file__).parents[1] / "docs" / "images"

if __name__ == "__main__":
    result = cipsim.run(cipsim.load_scenario())
    print(cipsim.figures.save(cipsim.figures.allocation(result), IMAGES / "allocation.png"))
