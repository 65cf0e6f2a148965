"""`perturb` changes no input, whatever an HDF5 file links to."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.centres import refusal, run

pytestmark = pytest.mark.usefixtures("here")
PERTURB = "perturb state.h5 --statistics e.nc --seed 1 --member 1 --alpha-random 0 -o p.h5"


def virtual(file, name, values):
    layout = h5py.VirtualLayout(values.shape, "f8")
    layout[:] = h5py.VirtualSource("part.h5", "core/temp", values.shape)
    file.create_virtual_dataset(name, layout)


def external_link(file, name, values):
    file[name] = h5py.ExternalLink("part.h5", "core/temp")


def external_storage(file, name, values):
    file.create_dataset(name, data=values, external=[("part.bin", 0, values.nbytes)])


def linked_group(file, name, values):
    file[name.partition("/")[0]] = h5py.ExternalLink("part.h5", "core")


LINKS = [virtual, external_link, external_storage, linked_group]


@pytest.fixture
def values(random):
    for number in range(4):
        with h5py.File(f"inc{number}.h5", "w") as file:
            file["core/temp"] = random.normal(1, 0.1, (5, 6))
    run("estimate inc0.h5 inc1.h5 inc2.h5 inc3.h5 --reanalysis-interval 6h -o e.nc")
    values = random.normal(size=(5, 6))
    with h5py.File("part.h5", "w", track_order=True) as file:
        file.create_group("core", track_order=True)["temp"] = values
    return values


def inputs():
    return {path: path.read_bytes() for path in [Path("state.h5"), *Path().glob("part.*")]}


@pytest.mark.parametrize("link", LINKS)
def test_values_in_another_file_are_refused(values, link):
    with h5py.File("state.h5", "w") as file:
        link(file, "core/temp", values)
    before = inputs()
    assert "lie in another file" in refusal(PERTURB)
    assert inputs() == before
    assert not Path("p.h5").exists()


@pytest.mark.parametrize("link", LINKS)
def test_a_link_beside_the_state_is_left_alone(values, link):
    with h5py.File("state.h5", "w", track_order=True) as file:
        file["core/temp"] = values
        link(file, "mesh/depth", values)
    before = inputs()
    run(PERTURB)
    assert inputs() == before
    with h5py.File("p.h5") as file:
        np.testing.assert_allclose(file["core/temp"][...] - values, 1, atol=0.3)


@pytest.mark.parametrize("link", [virtual, external_link, linked_group])
def test_a_copy_in_another_folder_must_find_the_linked_file(values, link):
    with h5py.File("state.h5", "w") as file:
        file["core/temp"] = values
        link(file, "mesh/depth", values)
    elsewhere = PERTURB.replace("p.h5", "out/p.h5")
    assert "links to 'part.h5'" in refusal(elsewhere)
    Path("out").mkdir(exist_ok=True)
    Path("out/part.h5").write_bytes(Path("part.h5").read_bytes())
    run(elsewhere)
    assert Path("out/p.h5").exists()
