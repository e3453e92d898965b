"""What a new entry relies on."""

from dataclasses import replace

from napari_despeckle.catalogue.registry import ENTRIES, by_model, parameters


def test_an_entry_joins_its_model_wherever_it_is_listed():
    late = replace(ENTRIES[0], solver="late")
    solvers = sum(entry.model is late.model for entry in ENTRIES)
    assert by_model(*ENTRIES, late) == (*ENTRIES[:solvers], late, *ENTRIES[solvers:])


def test_a_name_has_one_type_since_it_is_one_option_of_the_command():
    named = {(p.name, p.kind) for entry in ENTRIES for p in entry.parameters if p.name != "psf"}
    assert named == {(name, parameter.kind) for name, parameter in parameters().items()}
