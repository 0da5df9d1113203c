import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread

from ocpgeo.export.drawing import palette
from ocpgeo.export.drawing.route_keys import route_keys
from ocpgeo.export.text import wording


def words_of(plan):
    axes = plan.plot(Figure().subplots())
    text = " ".join(" ".join(text.get_text().split()) for text in axes.texts)
    return text, [label.get_text() for label in axes.get_legend().get_texts()]


def test_a_routes_plan_is_captioned_by_its_headline(routes):
    text, keys = words_of(routes["ring"])
    assert wording.answer(routes["ring"].summary)[0] in text
    assert "climbs a fence" in text and "of street" not in text
    assert "zone to be seen" in keys and "privacy zone" not in keys
    assert "furthest unseen, driving" in keys and "way in unseen, driving" not in keys


def test_a_leak_is_named_and_drawn(routes):
    text, keys = words_of(routes["leaky"])
    assert "The cordon is not closed" in text
    assert {"way in unseen, walking", "ways that no camera can close"} <= set(keys)
    canvas = FigureCanvasAgg(Figure(figsize=(8, 8), dpi=150))
    routes["leaky"].plot(canvas.figure.subplots()).get_legend().remove()
    canvas.draw()
    on_the_map = np.asarray(canvas.buffer_rgba())[..., :3]
    for _, colour in palette.UNSEEN.values():
        assert (on_the_map == palette.rgb(colour)).all(axis=2).sum() > 200


def test_the_words_fit_the_picture(routes, plans):
    for plan in (*routes.values(), *plans.values()):
        pixels = imread(plan.folder / "map.png")[..., :3]
        assert min(edge.min() for edge in (pixels[0], pixels[-1], pixels[:, -1])) == 1


def test_the_routes_of_a_plan_that_reads_are_called_unread():
    labels = {key.label for key in route_keys({"guarantees": {"read": True}})}
    assert {"Furthest unread, driving", "Way in unread, walking"} <= labels
