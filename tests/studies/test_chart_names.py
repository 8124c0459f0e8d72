import io

import numpy as np
import pytest

from hkqra_gis.style.charts import draw_fn_chart, new_chart


@pytest.mark.filterwarnings("error")
def test_a_name_that_starts_with_an_underscore_is_in_the_legend():
    figure, (axes,) = new_chart("Two conditions")
    draw_fn_chart(axes, {"present": np.array([1e-3]), "_nails": np.array([1e-4])}, None)
    figure.savefig(io.BytesIO())
    legend = axes.get_legend() or figure.legends[0]
    assert [text.get_text().lstrip("\N{ZERO WIDTH SPACE}") for text in legend.get_texts()] == ["present", "_nails"]
