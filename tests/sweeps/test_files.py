import codecs
import tomllib

import pytest
from dynsweep import InputError
from dynsweep.sweeps.files import apply_setting, read_toml
from support.inputs import LOGISTIC

TEXT = LOGISTIC.replace("Logistic", "Hénon, μ").replace('"r*x*(1 - x)"', '"""r*x\n*(1 - x)"""')


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content):
        (tmp_path / "spec.toml").write_bytes(content)
        return read_toml(tmp_path / "spec.toml")

    return saved_and_read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_however_it_was_saved(read, encoding, mark, line_end):
    assert read((mark + TEXT.replace("\n", line_end)).encode(encoding)) == tomllib.loads(TEXT)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 * 2 + TEXT.encode(),
        TEXT.encode() + b"\x1a",
        TEXT.encode() + bytes(4096),
        "# Hénon\n".encode("cp1252") + TEXT.encode(),
        f"# {'模型' * 80}\n{TEXT}".encode("utf-16-le"),
    ],
    ids=["two marks", "DOS end", "padding", "code page in a comment", "UTF-16 in Chinese"],
)
def test_harmless_oddities(read, content):
    assert read(content) == tomllib.loads(TEXT)


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        ('title = "Hénon"'.encode("cp1252"), "title is not in UTF-8"),
        (b"\x89PNG\r\n\x1a\n\xff", "save the file as UTF-8"),
        (b"b = 8/3", 'line 1.*b = "8/3"'),
        (b"a = 1\nb = .5", "line 2.*as in 0.5"),
        (b"```toml\na = 1\n```", "remove the ``` lines"),
        (b"b = 0,5", "as in 0.5"),
        (b"a = 1\na = 2\n", "defined twice"),
        (b'dx/dt = "-x"', "its state alone"),
        (b'use = "C:\\models\\a.toml"', "a path with /"),
        ("μ = 1".encode(), '"μ" in quotes'),
        ("x = “r*x”".encode(), "straight quotes"),
        (b"a = " + b"[" * 3000, "nest too deeply"),
        (b"a." * 1100 + b"a = 1", "nests too deeply"),
        (b"a = " + b"1" * 5000, "thousands of digits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_gets_a_cure(read, content, cure):
    with pytest.raises(InputError, match=f"spec.toml: .*{cure}"):
        read(content)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2", 2),
        (" -1e-3", -0.001),
        ("[1, 2]", [1, 2]),
        ("{ start = 0, stop = 1, num = 5 }", {"start": 0, "stop": 1, "num": 5}),
        ('"a/10"', "a/10"),
        ("a/10", "a/10"),
        ("x == 1", "x == 1"),
    ],
)
def test_a_setting_takes_any_toml_value_or_bare_text(text, value):
    document = {"parameters": {"a": 1}}
    apply_setting(document, f"parameters.b={text}")
    assert document == {"parameters": {"a": 1, "b": value}}


def test_a_setting_makes_the_tables_that_it_needs():
    document = {}
    apply_setting(document, 'parameters."μ".num = 3')
    assert document == {"parameters": {"μ": {"num": 3}}}


@pytest.mark.parametrize("setting", ["a", "=1", "b=", "b..c=1", "b=[1,", "a.b=1", "b=1\nc=2"])
def test_bad_settings(setting):
    with pytest.raises(InputError, match=r"^--set "):
        apply_setting({"a": 1}, setting)
