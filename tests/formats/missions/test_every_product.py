"""What holds for all products: real files, packing, damage, and keeping to the public interface."""

import ast
import gzip
import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import attitude
from attitude.cli import main
from tests.formats.missions.products import EXAMPLES, TEXTS, warnings_of
from tests.support import CORPUS, ROOT, SAMPLE_DATA, needs_corpus, worst

pytestmark = pytest.mark.filterwarnings("error")
MUTATIONS = 40
MODULES = sorted((ROOT / "attitude" / "formats" / "missions").glob("[a-z]*.py"))


@needs_corpus
@pytest.mark.parametrize(
    "values", sorted(CORPUS.glob("missions/*/*.expected.json")), ids=lambda path: path.name[:30]
)
def test_real_files_open_with_no_options_and_no_warning(values):
    expected = json.loads(values.read_text())
    histories = attitude.read_all(str(values).removesuffix(".expected.json"))
    history = histories[0]
    assert (len(histories), len(history)) == (expected.get("histories", 1), expected["samples"])
    for probe in expected["probes"]:
        offsets = abs(history.times - attitude.Time(probe["time"], probe["scale"]))
        assert offsets.min() < 2e-6
        assert worst(history.rotations[offsets.argmin()].as_matrix(), probe["matrix"]) < 1e-6
        if "rate_to" in probe:
            rate = history.angular_velocity(frame="to")[offsets.argmin()]
            assert worst(rate, probe["rate_to"]) < 1e-9


@pytest.mark.parametrize("name", EXAMPLES)
def test_gzipped_under_any_name_and_on_the_command_line(name, tmp_path):
    content = EXAMPLES[name]()
    (path := tmp_path / "download.aem").write_bytes(gzip.compress(content))
    histories = attitude.read_all(path)
    assert (histories, "") == warnings_of(content)
    result = CliRunner().invoke(main, ["info", str(path)])
    assert result.exit_code == 0
    assert histories[0].to_frame in result.output


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_text_however_it_was_saved(name, encoding):
    content = EXAMPLES[name]()
    saved = f"\n{content.decode()}\n".replace("\n", " \r\n").encode(encoding)
    assert warnings_of(saved) == warnings_of(content)


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_cut_never_passes_in_silence(name):
    content = EXAMPLES[name]()
    whole, _ = warnings_of(content)
    for size in [*np.random.default_rng(1).integers(1, len(content), 25), len(content) - 2]:
        try:
            histories, said = warnings_of(content[:size])
        except attitude.AttitudeError:
            continue
        assert said or histories == whole, size


@pytest.mark.parametrize("name", EXAMPLES)
def test_mutations_give_a_history_or_a_clear_error(name):
    content, random = EXAMPLES[name](), np.random.default_rng(2)
    pieces = [b"", b"-", b"9" * 12, b"1e999", b"nan", b"\n", b"\xff", b"\0", b"'", b"<", b"[", b"T"]
    places, refused = np.flatnonzero(np.frombuffer(content, np.uint8) > 32), 0
    for _ in range(MUTATIONS):
        at, piece = random.choice(places), pieces[random.integers(len(pieces))]
        end = at + (len(piece) if random.random() < 0.7 else random.integers(40))
        try:
            on_bad = random.choice(["error", "drop"]).item()
            histories, _ = warnings_of(content[:at] + piece + content[end:], on_bad=on_bad)
        except attitude.AttitudeError:
            refused += 1
        else:
            assert all(np.isfinite(h.rotations.as_matrix()).all() for h in histories)
    assert refused


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.stem)
def test_a_product_is_small_and_imports_only_public_names(path):
    public = {"attitude": attitude.__all__, "attitude.formats": attitude.formats.__all__}
    text = path.read_text("utf-8")
    assert text.count("\n") <= 110
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("attitude") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (node.level or "attitude" in node.module):
            assert {alias.name for alias in node.names} <= set(public[node.module])
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            if getattr(node.value, "id", "") == "limits":
                assert node.attr in attitude.limits.__all__


def test_other_files_load_no_products_reader(tmp_path):
    attitude.write(attitude.read(SAMPLE_DATA / "spinner.aem"), table := tmp_path / "a.h5")
    program = "import sys, attitude; attitude.read(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program, table], capture_output=True, check=True)
    assert b"attitude.formats.hdf5" in done.stdout
    assert not any(word in done.stdout for word in (b"astropy", b"missions", b"fits_tables"))
