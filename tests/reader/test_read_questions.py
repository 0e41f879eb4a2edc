"""A file with two readings is a question, and each answer that the error offers works."""

import numpy as np
import pandas as pd
import pytest

import bbsarray as bbs
from bbsarray._reader.read import ReadOptions, read_file

DOWN = ["110000", "001100"]
ACROSS = ["10", "10", "01", "01", "00", "00"]
LINES = [",".join(word) for word in ACROSS]


def numbered(header, first=1):
    return "\n".join([header, *(f"{n},{line}" for n, line in enumerate(LINES, first))])


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize(
    "text",
    [
        numbered("x,t0,t1"),
        numbered("x,before,after"),
        numbered("Position,A,B", first=-2),
        numbered("n,run_1,run_2"),
        numbered("i,before,after", first=0),
        numbered('"","V1","V2"'),
        "\n".join(["before,after", *LINES]),
        "\n".join(["t0,t1", *LINES]),
        "\n".join(LINES),
    ],
)
def test_sites_that_may_run_down(follow, text, delimiter):
    assert follow(text.replace(",", delimiter)) == [
        ({"format": "columns"}, DOWN),
        ({"format": "table"}, ACROSS),
    ]


@pytest.mark.parametrize("header", ["x,t0,t1,t2", "i,time_0,time_1,time_2", "site,a,b,c"])
def test_a_header_alone_raises_the_question(follow, header):
    assert follow(f"{header}\n1,1,0,0\n2,0,1,1") == [
        ({"format": "columns"}, ["10", "01", "01"]),
        ({"format": "table"}, ["100", "011"]),
    ]


def test_columns_at_uneven_times(read):
    text = numbered("x,t0,t10", first=-2)
    with pytest.raises(bbs.errors.InputError) as refusal:
        read(text)
    assert [advice.options for advice in refusal.value.advice] == [{"format": "columns"}]
    run = read(text, format="columns", dim="time")
    assert (bbs.to_strings(run), list(run.time), run.site[0]) == (DOWN, [0, 10], -2)


@pytest.mark.parametrize(
    "text", [numbered("sample,1,2"), numbered("time,1,2"), "\n".join(["site_1,site_2", *LINES])]
)
def test_a_header_can_say_that_short_rows_run_across(read, text):
    assert bbs.to_strings(read(text)) == ACROSS


def test_a_large_ensemble_is_no_question(path):
    rows = np.random.default_rng(0).integers(2, size=(500, 8))
    np.savetxt(path, rows, "%d")
    np.testing.assert_array_equal(bbs.read(path), rows)


def test_a_first_line_in_other_symbols(follow):
    assert follow("bb__\n0011") == [
        ({"symbols": "_b"}, ["1100", "0011"]),
        ({"symbols": "b_"}, ["0011", "0011"]),
        ({"header": True}, ["0011"]),
    ]


@pytest.mark.parametrize(
    "first",
    [
        "aabb",
        "bb",
        "bbbb",
        "BB..",
        "bb__bb__bv__",
        "■■□□",
        "b b _ _",
        "ball ball empty empty",
        "yes no no",
        "start bb__",
        "start 1100",
    ],
)
@pytest.mark.parametrize("rest", ["0011\n0110", "0 0 1 1\n0 1 1 0"])
@pytest.mark.parametrize("title", ["", "Three rows\n"])
def test_a_possible_row_is_never_a_title(read, title, first, rest):
    with pytest.raises(bbs.errors.InputError, match=f"line {2 if title else 1}"):
        read(f"{title}{first}\n{rest}")


@pytest.mark.parametrize(
    "title", ["data", "Results 2020", "N 1000 sites", "=== Rows ===", "(2024) results", "[Results]"]
)
def test_a_title_is_still_a_title(read, title):
    assert bbs.to_strings(read(f"{title}\n00110\n01100")) == ["00110", "01100"]


def test_skipped_lines(path):
    path.write_text("# seed 1\nThree rows\n\nN = 4\na,b,c,d\n0,1,1,0 # note\n% end\n")
    eta, skipped = read_file(path, ReadOptions())
    assert bbs.to_strings(eta) == ["0110"]
    assert skipped == [
        (1, "comment", "# seed 1"),
        (2, "title", "Three rows"),
        (4, "title", "N = 4"),
        (5, "header", "a,b,c,d"),
        (7, "comment", "% end"),
    ]


@pytest.mark.parametrize(
    ("text", "symbols"),
    [
        ("b b _ _\n_ _ b b", "_b"),
        ("bb__\n__bb", "_b"),
        ("b,b,_,_\n_,_,b,b", "_b"),
        ("2211\n1122", "12"),
        ("2 2 1 1\n1 1 2 2", "12"),
        ("xxoo\nooxx", "ox"),
        ("x x o o\no o x x", "ox"),
        ("x,x,o,o\no,o,x,x", "ox"),
        ("##..\n..##", ".#"),
        ("# # . .\n. . # #", ".#"),
        ("##__\n__##", "_#"),
        ("**--\n--**", "-*"),
        ("■■□□\n□□■■", "□■"),
        ("Two rows\nbb..\n..bb", ".b"),
        ("['bb__', '__bb']", "_b"),
        ("[[2, 2, 1, 1], [1, 1, 2, 2]]", "12"),
        ("site,eta\n1,b\n2,b\n3,_\n4,_", "_b"),
    ],
)
def test_other_symbols(read, follow, text, symbols):
    words = ["1100"] if text.startswith("site") else ["1100", "0011"]
    assert bbs.to_strings(read(text, symbols=symbols)) == words
    assert ({"symbols": symbols}, words) in follow(text)[:2]


def test_a_row_of_hashes_is_no_comment_where_hash_is_a_ball(read):
    assert bbs.to_strings(read("# two rows\n####\n#..#", symbols=".#")) == ["1111", "1001"]
    with pytest.raises(ValueError, match="line 1, column 3: 'x'"):
        read("##x#\n#..#", symbols=".#")


def test_digits_as_symbols_replace_the_usual_ones(read):
    assert bbs.to_strings(read("0011\n1100", symbols="10")) == ["1100", "0011"]
    assert bbs.to_strings(read("2.0,2.0,1.0\n2.0,1.0,2.0", symbols="12")) == ["110", "101"]
    with pytest.raises(ValueError, match=r"column 3: '0' .* not one of the symbols '12'"):
        read("2201", symbols="12")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0,1\n1,1\n1,0", {}),
        ("0,1,1\n1,0,1", {}),
        ("0\n1\n1\n0", {}),
        ("1,0\n0,0\n1,0", {}),
        ("110\n11", {}),
        ("2 3 6", {}),
        ("1 2 3", {}),
        ("3 2 3", {}),
        ("2\n3\n6", {}),
        ("2,3,6\n1,5,9", {}),
        ("0,1,2\n0,1,1", {"header": False}),
        ("7,0,1,1\n3,1,0,1\n5,1,1,1", {}),
        ("7 0110\n3 0011", {}),
        ("a,0,1,1", {}),
        ("0110\n01", {"boundary": "periodic"}),
        ("2 5", {"format": "positions", "sites": 4}),
        ("2 5", {"format": "positions", "first_site": 3}),
        ("2 5", {"format": "positions", "sites": 9, "first_site": 0}),
        ("a 2 5", {"format": "positions"}),
        ("2 5", {"format": "runs", "symbols": "_b"}),
        ("0110", {"sites": 9}),
        ("0110", {"format": "npy"}),
        ("[0, 1, 1]", {"header": True}),
        ("sample,time,1,2\n0,0,1,0", {"format": "columns"}),
        ("[[[0, 1], [1, 0]]]", {"format": "columns"}),
    ],
)
def test_advice_works(follow, text, options):
    assert follow(text, "rows.csv", **options)


def test_a_fault_is_named_before_a_question_that_no_answer_settles(read):
    with pytest.raises(bbs.errors.InputError, match="line 4, column 3: 'oops'"):
        read("x,t0,t1\n1,1,0\n2,1,0\n3,0,oops")


@pytest.mark.slow
def test_a_long_file_is_asked_about_too(follow):
    readings = follow("before,after\n" + "1.00000000000000000000,0.00000000000000000000\n" * 25_000)
    assert readings[0] == ({"format": "columns"}, ["1" * 25_000, "0" * 25_000])


def test_naming_the_dimension_does_not_say_which_way_the_sites_run(follow):
    assert follow("\n".join(LINES), dim="time")[0] == ({"format": "columns"}, DOWN)


@pytest.mark.slow
def test_advice_for_more_sites_than_memory(read):
    with pytest.raises(bbs.errors.LimitError) as refusal:
        read(f"3 {10**12}", format="runs")
    eta = read(f"3 {10**12}", format="runs", **refusal.value.advice[0].options)
    assert bbs.to_strings(eta[:, :5]) == ["11100"]


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_answering_each_question_leads_to_the_table(path, header, index):
    """Whatever pandas writes, some chain of answers reads it, and no silent reading is wrong."""

    def readings(options):
        try:
            return [bbs.read(path, **options).values.tolist()], False
        except bbs.errors.InputError as error:
            answers = [
                advice.options for advice in error.advice if set(advice.options) - set(options)
            ]
        usable = [answer for answer in answers if ... not in answer.values()]
        return [each for answer in usable for each in readings(options | answer)[0]], True

    rng = np.random.default_rng(1)
    for shape in [(2, 2), (2, 5), (4, 2), (9, 2), (9, 3), (3, 9)] * 4:
        values = rng.integers(2, size=shape)
        pd.DataFrame(values).to_csv(path, header=header, index=index)
        found, was_asked = readings({})
        assert values.tolist() in found
        assert was_asked or len(found) == 1
