"""How a result shows itself in a notebook.

A notebook asks the result, but only the views can answer, and they are layers above it. So the
package's __init__, which is above both, hands the renderer down through this module.
"""

from collections.abc import Callable
from typing import Any

renderers: dict[str, Callable[[Any], str]] = {}  # by media type
