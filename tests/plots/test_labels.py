import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from lifsampling.plots.labels import label, variable_label


def drawn(text):
    """What Matplotlib hands to its renderer, and whether as a formula."""
    figure, calls = Figure(figsize=(1, 1)), []
    renderer = FigureCanvasAgg(figure).get_renderer()
    renderer.draw_text = lambda gc, x, y, s, prop, angle, ismath=False, mtext=None: calls.append((s, ismath))
    figure.text(0, 0, text).draw(renderer)
    return calls


@pytest.mark.parametrize("name", ["$x^$", "$a$", "\\$", "a\\b\\\\$$", "_x", "<script>", "Größe µ"])
def test_names_are_drawn_literally(name):
    assert drawn(variable_label(0, name)) == [(name, False)]


@pytest.mark.filterwarnings("error::UserWarning")
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.text(min_size=1) | st.text("$\\^_{}a\n", min_size=1, max_size=60))
@example("神经元" * 30)
def test_any_text_is_one_short_line_without_warnings(text):
    [(shown, is_formula)] = drawn(label(text))
    assert len(shown) <= 28
    assert not is_formula


def test_names_that_cannot_be_drawn_in_full_stay_distinct():
    names = ["神", "经", *(f"{'a' * 50}{k}{'a' * 50}" for k in range(2))]
    assert len({variable_label(k, name) for k, name in enumerate(names)}) == len(names)
