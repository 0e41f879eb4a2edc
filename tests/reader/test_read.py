"""Files as people and programs write them give the right rows, or a message with the fix."""

import csv
import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bbsarray as bbs

WORDS = ["01100", "00011", "10110"]
ROWS = np.array([[int(site) for site in word] for word in WORDS])


def contents(eta):
    return bbs.to_strings(eta), int(eta.site[0])


@pytest.mark.parametrize(
    "text",
    [
        "01100\n00011\n10110\n",
        "011\n00011\n1011",
        ".11..\n...11\n1.11.",
        "0 1 1 0 0\n 0 0  0 1 1\t\n1 0 1 1 0",
        ". 1 1 . .\n. . . 1 1\n1 . 1 1 .",
        "0, 1, 1,,\n,,,,\n0, 0, 0, 1, 1,\n1, 0, 1, 1,",
        "0,0;1,0;1,0;0,0;0,0\n0,0;0,0;0,0;1,0;1,0\n1,0;0,0;1,0;1,0;0,0",
        "sep=;\r\n0;1;1;0;0\r\n0;0;0;1;1\r\n1;0;1;1;0\r\n",
        "FALSE,TRUE,TRUE\nFALSE,FALSE,FALSE,TRUE,TRUE\nTRUE,FALSE,TRUE,TRUE",
        '"","V1","V2","V3","V4","V5"\n"1",0,1,1,0,0\n"2",0,0,0,1,1\n"3",1,0,1,1,0',
        '"V1" "V2" "V3" "V4" "V5"\n"1" 0 1 1 0 0\n"2" 0 0 0 1 1\n"3" 1 0 1 1 0',
        '"","x"\n"1","01100"\n"2","00011"\n"3","10110"',
        '="01100"\n="00011"\n="10110"',
        "# seed 1\n\n01100 # two balls\r00011\n% note\n10110\n\n",
        "```\n01100\n00011\n10110\n```",
        "N = 100, p = 0.25\n0 1 1 0 0\n0 0 0 1 1\n1 0 1 1 0",
        "T=3\n01100\n00011\n10110",
        "t=0 01100\nt=1 00011\nt=2 10110",
        "Run 1\n01100\n00011\n10110",
        "Box-ball states, 2024; first try\nBy Zoë\n01100\n00011\n10110",
        "Time series of three rows\n0 1 1 0 0\n0 0 0 1 1\n1 0 1 1 0",
        "Experiment 1,,,,\n1,2,3,4,5\n0,1,1,0,0\n0,0,0,1,1\n1,0,1,1,0",
        "a,b,c,d,e\n0,1,1,0,0\n0,0,0,1,1\n1,0,1,1,0",
        'alpha,0,1,1\n"beta, #2",0,0,0,1,1\ngamma,1,0,1,1',
        "first 01100\nsecond 00011\nthird 10110",
        "0,0,1,1,0,0\n10,0,0,0,1,1\n20,1,0,1,1,0",
    ],
)
def test_spellings_of_the_same_rows(read, text):
    xr.testing.assert_identical(read(text), bbs.configuration(WORDS))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    text = "\r\n".join(["Données réunies", *WORDS])
    assert contents(read(text.encode(encoding))) == (WORDS, 1)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "gbk"])
def test_names_in_any_code_page(read, encoding):
    text = "ряд,1,2,3\nодин,0,1,1\nдва,1,0,1"
    assert contents(read(text.encode(encoding))) == (["011", "101"], 1)


@pytest.mark.parametrize("name", ["rows.txt", "rows.txt.gz"])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("fmt", ["%d", "%.1f", "%.18e"])
def test_numpy_savetxt(tmp_path, name, delimiter, fmt):
    np.savetxt(tmp_path / name, ROWS, fmt, delimiter, header="three rows", footer="end")
    assert contents(bbs.read(tmp_path / name)) == (WORDS, 1)


@pytest.mark.parametrize("dtype", [int, float, bool])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize(
    "style", [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": csv.QUOTE_ALL}]
)
def test_pandas_to_csv(path, dtype, header, index, style):
    pd.DataFrame(ROWS.astype(dtype)).to_csv(path, header=header, index=index, **style)
    assert contents(bbs.read(path)) == (WORDS, 0 if header else 1)


@pytest.mark.slow
def test_small_pandas_tables_are_never_misread(path):
    rng = np.random.default_rng(0)
    for shape in [(rows, sites) for rows in (2, 3) for sites in (2, 3)] * 10:
        values = rng.integers(2, size=shape)
        for header, index in [(False, False), (False, True), (True, False), (True, True)]:
            pd.DataFrame(values).to_csv(path, header=header, index=index)
            told = bbs.read(path, format="table", header=header, index=index)
            np.testing.assert_array_equal(told, values)
            try:
                detected = bbs.read(path)
            except ValueError as error:
                assert "pass " in str(error)
            else:
                xr.testing.assert_identical(detected, told)


@pytest.mark.parametrize("first_site", [-2, 0, 1, 9, 100])
def test_site_labels_survive_pandas(path, first_site):
    eta = bbs.configuration(WORDS, first_site=first_site)
    eta.to_pandas().to_csv(path)
    xr.testing.assert_identical(bbs.read(path), eta)
    assert contents(bbs.read(path, first_site=7)) == (WORDS, 7)
    eta.to_pandas().T.to_csv(path)
    xr.testing.assert_identical(bbs.read(path, format="columns"), eta)
    eta[0].to_pandas().to_csv(path)
    assert contents(bbs.read(path)) == (WORDS[:1], first_site)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"X.1","X0","X1"\n1,1,0', (["110"], -1)),
        ("name,site_4,site_5,site_6\nleft,1,1", (["110"], 4)),
        (",0,1\n0,1,1\n1,0,1", (["11", "01"], 0)),
        ("1,2,3\n0,1,1\n1,0,1", (["011", "101"], 1)),
        ("0 1 1\n1 0 1", (["011", "101"], 1)),
        ("110\n11", (["110", "110"], 1)),
        ("1", (["1"], 1)),
    ],
)
def test_what_the_file_settles(read, text, expected):
    assert contents(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "option", "readings"),
    [
        ("0,1\n1,1\n1,0", "header", {True: ["11", "10"], False: ["01", "11", "10"]}),
        ("0\n0110\n0011", "header", {True: ["0110", "0011"], False: ["0000", "0110", "0011"]}),
        ("0,1,1\n1,0,1", "index", {True: ["11", "01"], False: ["011", "101"]}),
        ("0,True,False", "index", {True: ["10"], False: ["010"]}),
        ("1.0\n1.0\n0.0", "format", {"columns": ["110"], "table": ["1", "1", "0"]}),
        ("1,0\n0,0\n1,0", "format", {"table": ["10", "00", "10"]}),
        ("110\n11", "format", {"words": ["110", "110"]}),
        ("site,1,2\n5,0,1\n6,1,1", "format", {"columns": ["01", "11"], "table": ["01", "11"]}),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, option, readings):
    for value, words in readings.items():
        with pytest.raises(ValueError, match=rf"line \d, column \d: .*{option}={value!r}"):
            read(text, "rows.csv")
        assert bbs.to_strings(read(text, "rows.csv", **{option: value})) == words


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01x0\n0110", "line 1, column 3: 'x'"),
        ("O11O\n0110", "line 1, column 1: 'O'"),
        ("0110abc0110\n0110", "line 1, column 5: 'a'"),
        ("u=110\n0110", "line 1, column 1: 'u'"),
        ("01NA\n0110", "line 1, column 3: 'N'"),
        ("0110 first\n0011", "line 1, column 1: '0110'"),
        ("first 0110\n0011", "line 1, column 1"),
        ("#..#\n.11.", "line 1, column 1: '#'"),
        ("0110...\n0110", "line 1, column 5"),
        ("0110\n1.1E+10", "line 2, column 4"),
        ("0110 0011", "line 1, column 1: .* no gaps"),
        ("0,1,oops,0\n0,1,1,0", "line 1, column 3: 'oops'"),
        ("oops,1,1,0\n0,1,1,0", "line 1, column 1: 'oops'"),
        ("NA,NA,NA\n0,1,1", "line 1, column 1: 'NA'"),
        ("#N/A,1,1\n0,1,1", "line 1, column 1: '#N/A'"),
        ("0\t1\t#DIV/0!\n0\t1\t1", "line 1, column 3"),
        ("# note\n\n0,1,1\n0,,1", "line 4, column 2: an empty field"),
        ("0,1,1\n0,0.5,1", "line 2, column 2: '0.5'"),
        ("0 1 1\n0 1 2", "line 2, column 3: .*format='runs'"),
        ("0110\nThe end", "line 2, column 1"),
        ("V1,V2,V4\n0,1,1", "line 1, column 3: the header must count"),
        ("1,2,3\n0,1,1,0,1", "line 2, column 4: the row is longer"),
        ("sample,time,eta\n0,0,1", "line 1, column 2: 'time' does not name a site"),
        ("site,eta\n1,0\n3,1", "no line for site 2"),
        ("sample,NaN,2,3\n0,0,1,1", "line 1, column 2: the header must count"),
        (",1,2,3\n0,0,1,1\nThe end", "line 3, column 2: no values follow"),
        ("1,2,3", "no rows"),
        ("# nothing\n\n", "no rows"),
        ("●●○○".encode("gbk"), "save the file as UTF-8"),
        (b"PK\x03\x04", "workbook"),
        (pickle.dumps(ROWS), "neither text nor .npy"),
        (gzip.compress(b"0110")[:-4], "gzip file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "binary",
)
def test_damage_is_located(read, text, message):
    with pytest.raises(ValueError, match=f"rows.txt: .*{message}"):
        read(text)


@pytest.mark.parametrize("boundary", ["periodic", "half-line"])
def test_only_finite_rows_are_padded(read, boundary):
    expected = bbs.configuration(["0100", "1000"], boundary=boundary)
    xr.testing.assert_identical(read("0100\n1000", boundary=boundary), expected)
    for text, format in [("0100\n10", None), ("0 1 0 0\n1 0", None), ("0 1 1 2\n1 1", "runs")]:
        with pytest.raises(ValueError, match=r"line 2, .* 2 of 4 sites"):
            read(text, format=format, boundary=boundary)


def test_a_long_quoted_word(read):
    eta = read('"' + "0110" * 10**5 + '"', chunks=10**5)
    assert eta.chunks is not None
    np.testing.assert_array_equal(eta[0], np.tile([0, 1, 1, 0], 10**5))


@pytest.mark.parametrize(
    ("format", "rows"),
    [("runs", [[0, 1, 2], [0, 3, 2], [1, 1, 2, 1]]), ("positions", [[2, 3], [5, 4], [1, 3, 4]])],
)
def test_runs_and_positions(read, path, format, rows):
    text = "Three rows\n" + "\n".join(" ".join(map(str, row)) for row in rows)
    assert contents(read(text, format=format)) == (WORDS, 1)
    frame = pd.DataFrame(list(map(pd.Series, rows)))
    frame.to_csv(path)
    assert contents(bbs.read(path, format=format)) == (WORDS, 1)
    for option, other in [("header", "index"), ("index", "header")]:
        frame.to_csv(path, **{other: False})
        with pytest.raises(ValueError, match=f"{option}=True"):
            bbs.read(path, format=format)
        assert contents(bbs.read(path, format=format, **{option: True})) == (WORDS, 1)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("-1 2\n-", {}, (["1001", "0000"], -1)),
        ("2 3", {"first_site": 0}, (["0011"], 0)),
        ("2 3", {"sites": 5, "boundary": "periodic"}, (["01100"], 1)),
        ("2,\n4,", {"sites": range(2, 6)}, (["1000", "0010"], 2)),
    ],
)
def test_extent_of_positions(read, text, options, expected):
    assert contents(read(text, format="positions", **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2 -1", {"format": "runs"}, "line 1, column 2: a run length"),
        ("2 1.5", {"format": "runs"}, "line 1, column 2: '1.5'"),
        ("2;1.000", {"format": "runs"}, "line 1, column 2: .*thousands"),
        (f"{10**15} 1", {"format": "runs"}, "the limit .*chunks='auto'"),
        (f"1 {10**15}", {"format": "positions"}, "the limit .*chunks='auto'"),
        (f"{2**62 - 1} " * 4 + "9", {"format": "runs", "chunks": "auto"}, "add up to more"),
        ("2 5 2", {"format": "positions"}, "line 1, column 3: site 2 is given twice"),
        ("2 5", {"format": "positions", "sites": 4}, "line 1, column 2: site 5 is outside"),
        ("2 5", {"format": "positions", "boundary": "periodic"}, "pass `sites`"),
        ("2 5", {"format": "positions", "sites": 9, "first_site": 0}, "not both"),
        ("0110", {"sites": 9}, "only a file of positions"),
        ("0110", {"format": "csv"}, "format must be"),
        ("0110", {"format": "npy"}, "not a .npy file"),
    ],
)
def test_bad_numbers_and_options(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_header_is_not_a_line_number(read):
    with pytest.raises(TypeError, match="header must be True, False or None"):
        read("0110", header=0)


def test_stores_folders_and_missing_files(tmp_path):
    xr.Dataset({"eta": ("site", [0, 1])}).to_zarr(tmp_path / "store", consolidated=False)
    with pytest.raises(ValueError, match=r"Zarr store: use bbsarray\.open"):
        bbs.read(tmp_path / "store")
    with pytest.raises(IsADirectoryError):
        bbs.read(tmp_path)
    with pytest.raises(FileNotFoundError):
        bbs.read(tmp_path / "missing.csv")


@pytest.mark.parametrize("label", [b"up", b"top", "été".encode(), "été".encode("cp1252")])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_stray_nul_is_named(label, count, tmp_path):
    path = tmp_path / "rows.csv"
    path.write_bytes(b"name,V1,V2,V3\r\n" + label + b"\0" * count + b",1,1,0\r\nlow,0,1,0\r\n")
    with pytest.raises(bbs.errors.InputError, match="line 2 has a NUL"):
        bbs.read(path)


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("row", ["0110100110", "○●●○●○○●●○"])
def test_utf_16_without_its_mark(row, encoding, tmp_path):
    path = tmp_path / "rows.txt"
    path.write_bytes(f"{row}\n{row}\n".encode(encoding))
    assert bbs.to_strings(bbs.read(path)) == ["0110100110"] * 2
