import pytest
import yaml

from lcteach.errors import InputError
from lcteach.inputs.yaml_text import parse_setting, read_settings


@pytest.fixture
def load(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "study.yaml").write_bytes(text.encode(encoding))
        return read_settings(tmp_path / "study.yaml")

    return write


@pytest.mark.parametrize("text", ["No", "2024", "1:30", "010", "1e3", "2024-01-31", r"C:\new\table.txt"])
def test_text_stays_text(load, text):
    assert load(f"title: {text}\n") == {"title": text}
    assert parse_setting(text) == text


def test_nulls_lists_and_aliases(load):
    text = "a:\nb: ~\nc: null\nd: 'null'\ne: ''\nf: &x [55, 89]\ng: *x\nh: {1: male}\n"
    ages = ["55", "89"]
    expected = {
        "a": None,
        "b": None,
        "c": None,
        "d": "null",
        "e": "",
        "f": ages,
        "g": ages,
        "h": {"1": "male"},
    }
    assert load(text) == expected
    assert load("# only a comment\n") == {}
    assert [parse_setting(t) for t in ("[55, 89]", "null", "Book: #2")] == [ages, None, "Book: #2"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.filterwarnings("ignore:.*read as cp1252")
def test_encodings(load, encoding, line_end):
    assert load(f"author: Søren Größe{line_end}seed:\xa01{line_end}", encoding) == {
        "author": "Søren Größe",
        "seed": "1",
    }


@pytest.mark.parametrize(
    "path",
    [r"C:\Users\new\table.txt", r"data\new\a.csv", r"my data\new.csv", r"\\server\share\t.txt", "C:\\temp\\"],
)
def test_windows_paths_in_double_quotes(load, path):
    assert load(f'deaths: "{path}"  # here\nboth: ["{path}", b]') == {"deaths": path, "both": [path, "b"]}


@pytest.mark.parametrize("style", [None, '"'])
def test_what_yaml_writes_reads_back(load, style):
    settings = {
        "a": r"C:\new\Søren.csv",
        "b": 'say "no", then\nstop here',
        "c": "Søren.csv",
        "d": "Søren\nand co",
    }
    assert load(yaml.safe_dump(settings, default_style=style)) == settings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a: 1\nb: 2\na: 3\n", "line 3: the key 'a' is given twice"),
        ("a: b: c\n", "line 1"),
        ("- a\n", "must hold lines"),
        ("a: 1\n---\nb: 2\n", "second document"),
        ("a: !custom 1\n", "tags"),
        ("a: &a [*a]\n", "refers to nothing"),
        ("a: " + "[" * 500, "10 levels"),
        ("a: &a 1\nb: [" + "*a," * 60 + "]", "50 aliases"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 6}]\n" for i in range(7)),
            "10,000 values",
        ),
        ("#" * 100_001, "larger than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause) as error:
        load(text)
    assert "study.yaml" in str(error.value) and "\n" not in str(error.value)
