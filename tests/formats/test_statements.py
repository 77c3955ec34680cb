"""Statements from the files that an organiser has to hand."""

import io

import openpyxl
import pytest

from vetocore import VetocoreError
from vetocore.formats.format import File
from vetocore.formats.statements import read_statements

A, B, C = THREE = ["Open late, twice a week.", "Keep the café's hours", "Close on Mondays; open on Sundays."]


def read(name, content, **options):
    return read_statements(File(name, content), [], **options)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", f"{A}\n{B}\n{C}"),
        ("a.txt", f"{A}\r\n{B}\r\n{C}\r\n{A.upper()}".encode("utf-16")),
        ("a.txt", f"{A}\n{B}\n{C}\n".encode("cp1252")),
        ("a.txt", f"\n{A}\n \n{B}\n\n\n{C}\n\n"),
        ("a.txt", f"{A}\n\n{B}\n{C}"),
        ("a.txt", f"Open late,\ntwice a week.\n\n{B}\n\nClose on Mondays;\n  open on Sundays."),
        ("a.md", f"# Ideas\n\n- Open late,\n  twice a week.\n- {B}\n## More\n* {C}"),
        ("a.txt", f"1. {A}\n2) {B}\n3. {C}"),
        ("a.csv", f"Statement\n{A}\n{B}\n{C}"),
        ("a.csv", f'"{A}"\n{B}\n"{C}"'),
        ("a.csv", f'Statements\n\nid;Text;by\n1;{A};x\n2;;y\n3;{B};z\nid;Text;by\n4;"{C}";'),
        *(("a.csv", f'{head}\n"{A}"\n{B}\n"{C}"') for head in ("Ehdotus", "commentText", "Was soll sich ändern?")),
        *(("a.txt", f"{head}\n{A}\n{B}\n{C}") for head in ("Our ideas:", "# 提案", "comment_text", "Statements")),
        ("a.csv", f'Text,Status\n"{A}",ok\nBuy watches,Rejected\n{B},ok\n"{C}",'),
        ("a.csv", f'comment-body,moderated,is-meta\n"{A}",1,\nBuy,-1.0,\nI live here,1,true\n{B},0,\n"{C}",1,'),
        ("a.txt", f"Hours:\n{A}\n{B}\nDays:\n{C}"),
        ("a.txt", f"Hours:\n- {A}\n- {B}\nDays:\n- {C}"),
        ("a.md", f"# Hours\n\n{A}\n\n{B}\n\n## Days\n\n{C}"),
        ("a.csv", f'id,Text\n1,"{A}"\n2,n/a\n3,{B}\n4,-\n5,"{C}"'),
        ("a.json", f'[{{"text": "Buy", "mod": -1}}, {{"text": "{A}", "mod": 1}}, "{B}", "{C}"]'),
        ("a.json", f'["{A}", {{"text": "{B}"}}, "{C}"]'),
    ],
)
def test_each_form_gives_the_same_statements(name, content):
    assert read(name, content) == THREE


def test_a_named_column_of_a_workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [["Survey"], ["Name", "What should change?"], *(["x", text] for text in THREE)]:
        book.active.append(row)
    book.save(saved)
    assert read("a.xlsx", saved.getvalue(), column="what should change?") == THREE
    with pytest.raises(VetocoreError, match=r"Set `column` to one of: Name, What should change\?"):
        read("a.xlsx", saved.getvalue())


def test_a_first_statement_is_not_taken_for_a_heading():
    for texts in (
        ["Park", "Pool", "A new library"],
        ["Why not a park?", "A pool?", "A gym"],
        ["Do nothing", B, B + "!"],
    ):
        assert read("a.csv", "\n".join(texts)) == read("a.txt", "\n".join(texts)) == texts
    assert read("a.csv", f"Nothing\n{B}\n{B}!", each="line")[0] == "Nothing"


def test_a_named_key_of_json_objects():
    text = '[{"txt": "Park", "is_meta": false}, {"txt": "I live here", "is_meta": true}]'
    assert read("a.json", text, column="txt") == ["Park"]
    with pytest.raises(VetocoreError, match="set `column` to one of: txt, is_meta"):
        read("a.json", text)


def test_a_column_that_may_mark_rejections_is_pointed_out():
    notes = []
    assert len(read_statements(File("a.csv", "Text,Tila\nA,hyväksytty\nB,hylätty\nC,hyväksytty"), notes)) == 3
    assert "whatever their 'Tila' (hyväksytty: 2, hylätty: 1)" in notes[-1]


def test_a_guess_is_noted_and_can_be_overruled():
    notes, text = [], "One. \nTwo.\n\nThree."
    assert read_statements(File("a.txt", text), notes) == ["One.", "Two.", "Three."] and "`each`" in notes[0]
    assert read("a.txt", text, each="paragraph") == ["One. Two.", "Three."]
    assert read("a.csv", f"{A}\n{A}!\n{C}", each="line") == [A, f"{A}!", C]


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("a.txt", " \n", {}, "no statement"),
        ("a.csv", "Statement\n", {}, "no statement"),
        ("a.csv", "id,Statement\n", {}, "no statement"),
        ("a.txt", "Short\n" + "x" * 8001, {}, "Statement 2 is 8,001 bytes"),
        ("a.csv", "id,Idea\n1,x\n", {"column": "Ideas"}, "Did you mean 'Idea'"),
        ("a.csv", "Idea,Text\nx,y\n", {}, "Several columns"),
        ("a.csv", f"id,Text\n1,{A}\n2,{B}", {}, "Row 2 has more cells"),
        ("a.docx", b"PK\x03\x04", {}, "plain text"),
        ("a.json", '{"a": 1}', {}, "not a list"),
    ],
)
def test_what_is_unclear_is_refused(name, content, options, cause):
    with pytest.raises(VetocoreError, match=cause):
        read(name, content, **options)


@pytest.mark.parametrize(
    ("name", "content", "column"),
    [
        ("a.csv", "ResponseId,Q2\nResponse ID,Why?\n{ImportId},{ImportId}\nR_1,Park\nR_2,-99\nR_3,Pool", "Q2"),
        ("a.csv", "ResponseId,Q2\nResponse ID,Why?\n{ImportId},{ImportId}\nR_1,Park\nR_3,Pool", "Why?"),
        ("a.csv", "Respondent ID,Why?\n,Open-Ended Response\n1,Park\n2,Pool", "Why?"),
        ("a.md", "**Green**\n- Park\n\n---\nBlue:\n- Pool", None),
        ("a.txt", "1. Park\n2. Pool\n3. n/a", None),
    ],
)
def test_headers_codes_and_markup_are_no_statements(name, content, column):
    assert read(name, content, column=column) == ["Park", "Pool"]


def test_the_statuses_that_were_read_are_counted():
    notes = []
    text = "Idea,State\nPark,Approved\nPills,Spam\nPool,Approved\nCrook,Rejected"
    assert read_statements(File("a.csv", text), notes) == ["Park", "Pills", "Pool"]
    assert "'State' (approved: 2, spam: 1)" in notes[-1]
