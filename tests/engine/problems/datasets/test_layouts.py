"""Tables as instruments and programs write them are read rightly or refused, never misread."""

import random
from datetime import date, datetime, time, timedelta

import numpy as np
import pytest

from skerry_engine.problems.datasets import DatasetError, read_dataset
from tests.engine.problems.datasets.test_tables import read, workbook
from tests.support.public_data import public_folder

ROWS = "0 5\n1 6\n2 8\n"
COMMAS = ROWS.replace(" ", ",")
WIDE = "0 5 70\n1 6 80\n2 8 90\n"
Y_IS_5_6_8 = {
    "units": "t (s)  y (deg C)  p [bar]\n" + WIDE,
    "units after slashes": "t / s   y (m)   p / bar\n" + WIDE,
    "names of several words": "Body mass   y   Wing span\n" + WIDE,
    "per cent sign": "% t y z\n" + WIDE,
    "exclamation mark": "!t y\n" + ROWS,
    "label": "# Columns: t y err\n" + WIDE,
    "label and commas": "# Fields: t, y\n" + ROWS,
    "numbered names": "# 1:t 2:y\n" + ROWS,
    "marker in a cell": "#\tt\ty\n" + ROWS.replace(" ", "\t"),
    "marker as a name": "#,y\n" + COMMAS,
    "savetxt": "# t y\n" + COMMAS,
    "commented units": "# t y\n# s m\n" + ROWS,
    "units under a comment": "# t y\n(s) (m)\n" + ROWS,
    "bare units": "t,y\nmin,C\n" + COMMAS,
    "unknown units": "t,y\nfortnight,furlong\n" + COMMAS,
    "units and types": "t,y\ns,mV\nSmp,Avg\n" + COMMAS,
    "title that fits": "Gauge calibration\n# t y\n" + ROWS,
    "remark that fits": "t y\n# lamp changed\n" + ROWS,
    "remark below a commented header": "# t y\n# taken after the lamp was changed\n" + ROWS,
    "commented row": "t y\n0 5\n1 6\n# 2 99\n3 8\n",
    "commented row, tight": "t,y\n0,5\n#1,99\n%1,98\n1,6\n3,8\n",
    "remark after a row": "t y\n0 5 # cold\n1 6\n2 8\n",
    "comma in a comment": "# bench 2, left\nt y\n" + ROWS,
    "comment with commas": "t,y\n0,5\n# new lamp, restarted, same gain\n1,6\n2,8\n",
    "stray quote": '"A 5 inch gauge, used\n# 3" wide\nt,y\n' + COMMAS,
    "remark after an empty row": "# t y\n0 5\n\n# lamp changed\n1 6\n\n# t y\n2 8\n",
    "rules": "t   y\n--- ---\n" + ROWS + "-------\n",
    "markdown": "| t | y |\n|---|---|\n| 0 | 5 |\n| 1 | 6 |\n| 2 | 8 |\n",
    "summary": "t,y\n" + COMMAS + "Total,19\nStd Dev,1.5\nSlope,1.5\n",
    "summary between spaces": "t y\n" + ROWS + "Std Dev 1.5\nMax 8\n",
    "summary of names": "name,y\na,5\nb,6\nMax,8\nTotal,19\nSD,1.5\n",
    "extremes of names": "name,y\na,5\nb,6\nc,8\nMin,5\nMax,8\n",
    "closing words": "t y\n" + ROWS + "\nFitted with 3 parameters\nEnd of data\n",
    "long prose": "".join(f"Note {n} is about gauge {n}\n" for n in range(900)) + "t y\n" + ROWS,
    "many settings": "".join(f"key{n},{n}\n" for n in range(300)) + "t,y\n" + COMMAS,
    "settings of its shape": "Device,X\nSamples,3\n\nname,y\na,5\nb,6\nc,8\n",
    "sizes above": "3 2\nt y\n" + ROWS,
    "gap beside it": "t    a     y\n0    1.0   5\n1          6\n2    3.0   8\n",
    "mostly gaps beside it": "t    a     y\n0          5\n1          6\n2    3.0   8\n",
    "gap before it": "   t     y\n 0.0     5\n         6\n 2.0     8\n",
    "places of two words": "city y\nRome 5\nNew York 6\nOslo 8\n",
    "occasional remark": "t y note\n0 5\n1 6 new lamp\n2 8 cold\n",
    "date and time as one": "when y\n2024-02-27 10:00 5\n2024-02-27 11:00 6\n2024-02-28 09:30 8\n",
    "day and hour": "day hour y\n2024-02-27 10:00 5\n2024-02-27 11:00 6\n2024-02-28 09:30 8\n",
    "total without a label": "name,y\na,5\nb,6\nc,8\n,19\n",
    "total of money": 'name,y,z\na,5,$900\nb,6,"$1,200"\nc,8,($100)\n,19,"$2,000"\n',
    "total with thousands and a gap": "name;y;z\na;5;1.000,5\nb;6;n/a\nc;8;2\n;19;1.002,5\n",
    "units under some": "t   y    z\n    mm   hours\n" + WIDE,
    "semicolon as a marker": "; t y\n" + ROWS,
    "summary in other words": "t,y\n" + COMMAS + "Grand mean,6.3\n",
    "a setting of its shape": "Date:,2024\nname,y\na,5\nb,6\nc,8\n",
    "per cent signs in labels": "part,y\n% fat,5\n% salt,6\n% water,8\n",
    "logger": "TOA5,site,CR6\nTIME,N,y\nTS,RN,Volts\n,,Avg\n0,0,5\n1,1,6\n2,2,8\n",
    "remark beside it": "t  y\n0  5\n1  6\n2  8   provisional\n",
    "years as names": "Title\ny,2020,2021\n5,1,2\n6,3,4\n8,5,6\n",
}


@pytest.mark.parametrize("form", Y_IS_5_6_8)
def test_the_block_and_its_header_are_found(form):
    assert read(Y_IS_5_6_8[form]).column("y").tolist() == [5, 6, 8]


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        (COMMAS, "column2", [5, 6, 8]),
        ("# from bench 2, on a cold day\n" + COMMAS, "column2", [5, 6, 8]),
        ("# y against t\n" + WIDE, "column1", [0, 1, 2]),
        ("1990,2000\n1991,5\n", "column2", [2000, 5]),
        (
            "Updated,2024-03-28,\n\nland,code,1960,1961,\nA,a,1.5,2.5,\nB,b,3,4,\n",
            "_1961",
            [2.5, 4],
        ),
        ("a,5\nb,6\n", "column2", [5, 6]),
        ("land,2020,2021\nA,1,2\nB,3,4\n", "_2021", [2, 4]),
        (",0,1,2\n0,0.5,1.5,2.5\n1,3.5,4.5,5.5\n", "_1", [1.5, 4.5]),
        ("d\n2024-02-29\n2024-02-27\n", "d", [2, 0]),
        ("d;y\n01.02.2024;1\n01.03.2024;2\n", "d", [0, 29]),
        ("d,y\n01/02/2024,1\n13/02/2024,2\n", "d", [0, 12]),
        ("d,y\n1/2/24,1\n1/13/24,2\n", "d", [0, 11]),
        ('d,y\n"Feb 27, 2024",1\n"March 1, 2024",2\n', "d", [0, 3]),
        ("d,y\n27-Feb-24,1\n1-Mar-24,2\n", "d", [0, 3]),
        ("d,y\n2024-01,1\n2024-03,2\n", "d", [0, 60]),
        ("d,y\n2024-01-01T12:00:00+02:00,1\n2024-01-01T16:00Z,2\n", "d", [0, 0.25]),
        ("d,y\n6:00 AM,1\n12:00 PM,2\n", "d", [0, 0.25]),
        ('y,t\n"$1,200",1\n-$5,2\n($7.50),3\n0,4\n', "y", [1200, -5, -7.5, 0]),
        ("t;y\n1;1.200,50 €\n2;3 €\n", "y", [1200.5, 3]),
        ("t;y\n1;2,5 %\n2;-1,1%\n", "y", [0.025, -0.011]),
        ("t y\n1 1.5D-03\n2 2D+01\n", "y", [0.0015, 20]),
        ("t;y\n1;1.125\n2;2\n", "y", [1.125, 2]),
    ],
)
def test_a_column_has_its_values(content, name, expected):
    assert read(content).column(name).tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t y\n" + WIDE, "row 1 is not taken as the header.* 2 names .* 3 columns"),
        ("t,y,z\n" + COMMAS, "3 names do not match the 2 columns"),
        (
            "t    y     z\n0    1.0   10\n1          20\n2    3.0   30\n",
            "row 3, column 'y' is empty",
        ),
        ("t y z\n0 5 7\n1 6\n2 8 9\n", "row 3, column 'y' is unknown"),
        ("t,y\n0,5\nERR,ERR\n1,6\n2,8\n3,9\n", "row 3, column 'y' holds 'ERR'"),
        ("id,y,z\na,1,\nb,lost,gone\nc,1,2\nd,3,4\n", "row 3, column 'y' holds 'lost'"),
        ("t;y\n1;1.250\n2;980\n3;2.400\n", "decimals or thousands"),
        ("t;y\n1;1.250 €\n2;3.000 €\n", "decimals or thousands"),
        ("y,t\n01/02/2024,3\n03/02/2024,8\n", "the day or the month may come first"),
        ("y,t\n2024-02-28,3\n2024-02-30,8\n", "row 3.* no date"),
        ("y,t\n23:50,3\n00:10,8\n", "row 3.* next day"),
        ("t,y\n1,$5\n2,€6\n", "row 3.* other rows are in \\$"),
        ("t,y\n1,5%\n2,6\n3,7%\n", "row 3.* other rows are in %"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_cause(content, message):
    with pytest.raises(DatasetError, match=message):
        read(content).column("y")


def test_the_summary_gives_origins_gaps_and_first_values():
    summary = read("day,y\n2024-03-02,3\n2024-02-27,\n2024-02-29,n/a\n2024-03-01,4\n").summary()
    day, y = summary["columns"]
    assert (day["origin"], y["gaps"], y["gap_rows"]) == ("2024-02-27", 2, [3, 4])
    assert summary["first_values"] == {"day": [4, 0, 2], "y": [3, None, None]}


def test_an_unknown_label_under_numbers_stays_in_the_data_and_is_pointed_out():
    table = read("dose,y\n1,5\n2,6\ncontrol,8\n")
    assert table.column("y").tolist() == [5, 6, 8]
    assert table.notes[0].startswith("row 4 begins with 'control', under numbers")
    assert not read("dose,y\nlow,5\n2,6\ncontrol,8\n").notes


def test_a_workbook_says_which_sheet_was_taken_and_gives_another():
    moments = [["d", "t"], [datetime(2024, 1, 1), time(6)], [datetime(2024, 1, 2, 12), time(18)]]
    content = workbook([[2024]], [["y"], [1], [2]], moments)
    first = read(content)
    assert first.notes == ["sheet 'Sheet1' was taken; `sheet` picks 'Sheet', 'Sheet2' instead"]
    other = read_dataset(content, sheet="sheet2")
    assert (other.column("d").tolist(), other.column("t").tolist()) == ([0, 1.5], [0, 0.5])
    assert other.id != first.id
    with pytest.raises(DatasetError, match="no sheet 'X', only 'Sheet', 'Sheet1', 'Sheet2'"):
        read_dataset(content, sheet="X")


def test_nists_files_load_as_they_are():
    for path in sorted(public_folder("nist").glob("*.dat")):
        header, *lines = path.read_text("latin-1").rsplit("Data:", 1)[1].splitlines()
        table = read(path.read_bytes())
        assert table.names == header.split(), path.name
        columns = [table.column(name) for name in table.names]
        np.testing.assert_array_equal(np.transpose(columns), np.loadtxt(lines), path.name)


PROSE = [
    "Calibration of 3 gauges",
    "Measured on bench 2, left channel; gain 1.5",
    "Model: y = b1 * x + 2",
    "b1 = 500 250 2.38E+02 2.7E+00",
    "Operator: Ann",
    'The 5" gauge was "cold',
    "2024",
    "",
]


def random_column(draw, rows, separator):
    """Its cells, and what they mean."""
    kind = draw.choice(["whole", "decimal", "decimal", "money", "percent", "date"])
    numbers = [draw.randrange(-9999, 99999) for _ in range(rows)]
    if kind == "whole":
        return [*map(str, numbers)], numbers
    if kind == "date":
        days = [draw.randrange(400) for _ in range(rows)]
        form = draw.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%Y"])
        cells = [(date(2023, 1, 1) + timedelta(day)).strftime(form) for day in days]
        return cells, [day - min(days) for day in days]
    form = {"decimal": "{}", "money": "${}", "percent": "{}%"}[kind]
    mark = "," if separator == ";" and kind != "money" else "."
    cells = [form.format(f"{number / 100:.2f}".replace(".", mark)) for number in numbers]
    return cells, [number / (10_000 if kind == "percent" else 100) for number in numbers]


def random_table(draw):
    """A file's text, and the values of its columns by name; None for a column with a gap."""
    separator, rows = draw.choice([",", ";", "\t", " ", "aligned"]), draw.randrange(2, 9)
    names = draw.sample(["t", "y", "Temp", "flow", "err", "Pressure", "x1"], draw.randrange(2, 5))
    columns = [random_column(draw, rows, separator) for _ in names]
    grid = [list(row) for row in zip(*(cells for cells, _ in columns), strict=True)]
    meant = {name: values for name, (_, values) in zip(names, columns, strict=True)}
    if rows > 3 and draw.random() < 0.3:
        place = draw.randrange(len(names))
        grid[draw.randrange(rows)][place], meant[names[place]] = draw.choice(["", "n/a"]), None

    def line(cells):
        aligned = separator == "aligned"
        return "".join(f"{cell:>18}" for cell in cells) if aligned else separator.join(cells)

    marker, units = draw.choice("#%!"), [draw.choice(["s", "kg", "m/s", "C"]) for _ in names]
    labelled = [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]
    head = [line(draw.choice([names, labelled]))]
    head[0] = draw.choice(["", "", f"{marker} ", marker, f"{marker} Columns: ", "Data: "]) + head[0]
    if draw.random() < 0.2:
        head.append(line(draw.choice([units, [f"({unit})" for unit in units]])))
    elif draw.random() < 0.15:
        head, meant = [], {f"column{at + 1}": one for at, one in enumerate(meant.values())}
    prose = [draw.choice(["", f"{marker} "]) + draw.choice(PROSE) for _ in range(draw.randrange(6))]
    body = [*map(line, grid)]
    for remark in ["", f"{marker} lamp changed, same gain", f"{marker} {line(grid[0])}"]:
        if draw.random() < 0.2:
            body.insert(draw.randrange(len(body)), remark)
    for label in ["Total", "Std Dev"][: draw.choice([0, 0, 1, 2])]:
        body.append(line([label, *grid[-1][1:]]))
    return "\n".join(prose + head + body) + "\n", meant


def test_a_table_in_random_styles_is_read_rightly_or_refused():
    right = refused = 0
    for seed in range(1000):
        text, meant = random_table(random.Random(seed))
        try:
            table = read(text)
        except DatasetError:
            refused += len(meant)
            continue
        for name, values in meant.items():
            try:
                found = table.column(name).tolist()
            except DatasetError:
                refused += values is not None
            else:
                assert found == values, f"{name} in\n{text}"
                right += 1
    assert refused < 0.05 * right


FIRST, SECOND = "t,y\n" + COMMAS, "t,y,z\n" + WIDE.replace(" ", ",") * 2


@pytest.mark.parametrize("separator", [",", "\t", "  "])
@pytest.mark.parametrize("between", ["", "\n", "\nSweep\n"])
@pytest.mark.parametrize("pair", [(FIRST, SECOND), (SECOND, FIRST), (FIRST * 3, SECOND[:20])])
def test_two_tables_in_a_file_are_refused_as_that(pair, between, separator):
    with pytest.raises(DatasetError, match="several tables"):
        read(between.join(pair).replace(",", separator))


@pytest.mark.parametrize(
    "content",
    [
        "t,y\ns,m\n" + COMMAS + "\nt,y,z\ns,m,kg\n" + "1,2,3\n" * 9,
        "t,y\ns,m\n" + COMMAS * 9 + "t,y,z\ns,m,kg\n1,2,3\n",
        "# t y\n" + ROWS + "\n\n# t z\n" + ROWS,
        "# t y\n" + ROWS + "\n# t y z\n" + WIDE * 9,
    ],
)
def test_a_second_table_is_found_behind_units_or_a_comments_marker(content):
    with pytest.raises(DatasetError, match="several tables"):
        read(content)


def test_a_table_above_with_other_names_is_skipped_with_a_note():
    table = read("gain,offset\n" + COMMAS + "\n" + SECOND)
    assert table.column("y").tolist() == [5, 6, 8] * 2
    with pytest.raises(DatasetError, match="several tables; the one in row 1 is skipped"):
        table.column("gain")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("##JCAMP-DX=5.01\n##YFACTOR=0.1\n##XYPOINTS=(XY..XY)\n1,2\n3,4\n##END=", "JCAMP"),
        ("#FORMAT : EMSA/MAS\n#NCOLUMNS : 3\n#DATATYPE : Y\n1, 2, 3\n4, 5, 6\n", "EMSA"),
        ("[[1, 2, 3],\n [4, 5, 6]]\n", "JSON"),
        ("<table>\n<tr><td> 1 </td></tr>\n<tr><td> 2 </td></tr>\n</table>\n", "HTML"),
    ],
)
def test_another_format_with_numbers_is_refused_by_its_name(content, name):
    with pytest.raises(DatasetError, match=f"no table, but .*{name}"):
        read(content)
