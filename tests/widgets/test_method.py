"""The widgets of the catalogue."""

import numpy as np
import pytest
from napari._app_model import get_app_model

import napari_despeckle as nd
from napari_despeckle.catalogue.registry import ENTRIES


def test_every_pair_has_a_widget_that_runs(viewer, opened, run, noisy):
    image = noisy[:40, :48]
    viewer.add_image(image)
    for entry in ENTRIES:
        is_classic = entry.model.name == "classic"
        widget = opened("Classic filters" if is_classic else f"{entry.model.title}: {entry.title}")
        if is_classic:
            widget.solver.value = entry.solver
        assert entry.model.energy in widget.about.value
        assert all(
            p.description in widget[p.name].tooltip for p in entry.parameters if p.name != "psf"
        )
        np.testing.assert_array_equal(
            run(widget).data, nd.apply(image, entry.model.name, entry.solver, domain="auto")
        )
        viewer.layers.pop()
        viewer.window.remove_dock_widget(widget.native)


def test_typed_parameters_are_used_and_automatic_ones_shown(viewer, opened, run, qtbot, noisy):
    viewer.add_image(noisy)
    widget = opened("Jin-Yang: RHPM(1)")
    qtbot.waitUntil(lambda: "amplitude speckle" in widget.found.value, timeout=60_000)
    widget.domain.value = "none"
    chosen = nd.solve(noisy, "aa2", "rhpm1").parameters["data_range"]
    qtbot.waitUntil(lambda: widget.data_range.native.placeholderText() == f"auto: {chosen:.3g}")
    qtbot.keyClicks(widget.epsilon.native, "1e-5")
    widget.max_iter.value = "7"
    result = run(widget)
    np.testing.assert_array_equal(
        result.data, nd.apply(noisy, "aa2", "rhpm1", epsilon=1e-5, max_iter=7)
    )
    assert result.metadata["despeckle"]["options"] == {"epsilon": 1e-5, "max_iter": 7}


def test_a_bad_parameter_is_named(viewer, opened, run, notifications, noisy):
    viewer.add_image(noisy)
    widget = opened("Hybrid TV: linearized ADM")
    for name, text in {"tau": "0.3", "inner_steps": "2.5", "beta": "0,5", "delta": "9"}.items():
        widget[name].value = text
        run(widget)
        assert name in notifications.pop()
        widget[name].value = ""
    assert len(viewer.layers) == 1


def test_the_filter_menu_has_despeckle_first_and_one_submenu_of_the_papers_models(viewer):
    menus = get_app_model().menus
    items = [item for group in menus.iter_menu_groups("napari/layers/filter") for item in group]
    items = [item for item in items if "despeckle" in str(item.group)]
    assert items[0].command.id == "napari-despeckle.despeckle"
    (papers,) = (item.submenu for item in items if hasattr(item, "submenu"))
    submenus = {item.title: len(menus.get_menu(item.submenu)) for item in menus.get_menu(papers)}
    titles = [entry.model.title for entry in ENTRIES if entry.model.name != "classic"]
    assert submenus == {title: titles.count(title) for title in titles}


def test_a_psf_and_a_choice_reach_the_solver(viewer, opened, run, noisy):
    viewer.add_image(noisy[:50, :50])
    widget = opened("ROF: split Bregman")
    widget.domain.value = "none"
    widget.psf.value, widget.stabilizer.value = "shi_chang_2", "five_point"
    result = run(widget)
    options = result.metadata["despeckle"]["options"]
    assert (np.sum(options["psf"]), options["stabilizer"]) == (pytest.approx(1.2188), "five_point")
    np.testing.assert_array_equal(
        result.data, nd.apply(noisy[:50, :50], "rof", "split_bregman", **options)
    )
