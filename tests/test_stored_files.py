import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pywa
from pywa.io.formats.cols import write_cols
from pywa.samples import Batch, as_samples
from tests.helpers import DATA, GLOBINS, efa, random_ensemble, read_rows

FORMATS = DATA / "formats"
SAMPLES = random_ensemble(1, rows=9, length=5, samples=9, density=0.9)


def test_version_1_files_open_whole():
    samples = read_rows(FORMATS / "samples.efa")
    assert read_rows(FORMATS / "v1.cols") == samples
    stored, built = pywa.read_dag(FORMATS / "v1.dag", pairs=True), pywa.build_dag(samples, pairs=True)
    assert (stored.sequences, stored.sample_count) == (built.sequences, len(samples))
    for pairs in (False, True):
        assert list(pywa.ln_posteriors(stored, samples, pairs=pairs)) == list(
            pywa.ln_posteriors(built, samples, pairs=pairs)
        )


def test_any_mix_of_inputs_gives_the_same_bytes(cli, tmp_path):
    cli("build-dag", GLOBINS, "--pairs", "-o", "whole.dag")
    cli("encode-columns", GLOBINS, "--max-samples", 300, "-o", "a.cols")
    cli("build-dag", GLOBINS, "--burn-in", 300, "--max-samples", 200, "--pairs", "-o", "b.dag")
    pywa.write_samples(pywa.read_samples(GLOBINS, burn_in=0.5), "c.efa.xz")
    cli("build-dag", "b.dag", "c.efa.xz", "a.cols", "--pairs", "-o", "merged.dag")
    assert (tmp_path / "merged.dag").read_bytes() == (tmp_path / "whole.dag").read_bytes()


def test_cols_keep_the_order_and_do_not_depend_on_the_text_form(cli, tmp_path):
    pywa.write_samples(pywa.read_samples(GLOBINS), "x.efa")
    cli("encode-columns", GLOBINS, "-o", "a.cols")
    cli("encode-columns", "x.efa", "-o", "b.cols")
    assert read_rows("a.cols") == read_rows(GLOBINS)
    assert (tmp_path / "a.cols").read_bytes() == (tmp_path / "b.cols").read_bytes()


def test_codes_as_text(cli, write):
    outcome = cli("encode-columns", write(">a\nAC-\n>=b\n-CD\n"), "--tsv")
    assert outcome.out == "sample\tcolumn\ta\t'=b\n1\t1\t1\t0\n1\t2\t3\t1\n1\t3\t4\t3\n"


def test_missing_pairs_are_named(cli, write):
    cli("build-dag", write(efa(SAMPLES)), "-o", "x.dag")
    assert "x.dag has no pair marginals" in cli("count-paths", "x.dag", "--pairs", status=1).err


@pytest.mark.parametrize("name", ["v1.dag", "v1.cols"])
def test_newer_and_damaged_files_are_refused(name, write):
    content = (FORMATS / name).read_bytes()
    with pytest.raises(pywa.InputError, match=r"version 9.*Upgrade"):
        pywa.read_dag(write(content[:12] + b"\x09" + content[13:]))
    for end in range(12, len(content), 3):
        with pytest.raises(pywa.InputError, match="damaged"):
            pywa.read_dag(write(content[:end]))
    for place in range(16, len(content), 3):
        with pytest.raises(pywa.InputError, match="damaged"):
            pywa.read_dag(write(content[:place] + bytes([content[place] ^ 0x11]) + content[place + 1 :]))


def altered(array, rng):
    array = array.copy()
    flat, place = array.reshape(-1), rng.randrange(array.size)
    flat[place] = rng.choice([value for value in (0, 1, 3, 77, 300, flat[place] + 1) if value != flat[place]])
    return array


@settings(max_examples=300)
@given(st.sampled_from(["source", "target", "masks", "weights", "first", "second"]), st.integers(0, 10**9))
def test_a_well_formed_file_with_a_wrong_graph_is_refused(tmp_path, field, seed):
    dag, rng = pywa.build_dag(SAMPLES, pairs=True), random.Random(seed)
    if field in ("first", "second"):
        dag = replace(dag, pairs=dag.pairs._replace(**{field: altered(getattr(dag.pairs, field), rng)}))
    else:
        dag = replace(dag, **{field: altered(getattr(dag, field), rng)})
    pywa.write_dag(dag, tmp_path / "x.dag")
    with pytest.raises(pywa.InputError, match="damaged"):
        pywa.read_dag(tmp_path / "x.dag")


@given(st.booleans(), st.integers(0, 10**9))
def test_well_formed_cols_with_wrong_columns_are_refused(tmp_path, in_masks, seed):
    samples, rng = as_samples(SAMPLES), random.Random(seed)
    batch = Batch.join(list(samples.batches))
    batch = Batch(altered(batch.masks, rng), batch.widths) if in_masks else Batch(batch.masks, batch.widths[::-1] + 0)
    with (tmp_path / "x.cols").open("wb") as stream:
        write_cols(replace(samples, batches=[batch]), stream)
    with pytest.raises(pywa.InputError, match="damaged"):
        pywa.read_dag(tmp_path / "x.cols")


@pytest.mark.parametrize("name", ["v1.dag", "v1.cols"])
def test_two_files_joined_into_one_are_refused(name, write):
    with pytest.raises(pywa.InputError, match="something follows its end"):
        pywa.read_dag(write(2 * (FORMATS / name).read_bytes()))


def test_stored_pairs_are_kept_only_when_asked_for():
    assert pywa.read_dag(FORMATS / "v1.dag").pairs is None


@pytest.mark.parametrize(
    "suffix, start",
    [("gz", b"\x1f\x8b\x08\0\0\0\0\0"), ("bz2", b"BZh"), ("xz", b"\xfd7zXZ"), ("zst", b"\x28\xb5\x2f\xfd")],
)
def test_the_name_chooses_the_compression_and_gzip_has_no_date(suffix, start, tmp_path):
    pywa.write_samples(SAMPLES, path := tmp_path / f"x.{suffix}")
    assert path.read_bytes().startswith(start) and read_rows(path) == SAMPLES
    pywa.write_samples(SAMPLES, again := tmp_path / f"again.{suffix}")
    assert again.read_bytes() == path.read_bytes()
