"""What word processors save."""

import gzip
import tracemalloc
import zipfile

import pytest
from sample_files import docx, listed, odt, word_xml, zipped

import ssa
from ssa.transcript.formats import read_tiers
from ssa.transcript.formats.office import LARGEST_PART


def run(text, properties=""):
    return f"<w:r><w:rPr>{properties}</w:rPr><w:t>{text}</w:t></w:r>"


# Each holds the same words, and some that must not be read.
DOCUMENTS = {
    "a.docx": docx(
        f"<w:p><w:pPr><w:rPr><w:vanish/></w:rPr></w:pPr>{run('Ča')}{run('j ', '<w:b/>')}<w:del>{run('cut')}</w:del>"
        f"<w:ins>{run('is')}</w:ins>{run('hidden', '<w:vanish/>')}<w:r><w:br/><w:instrText>PAGE</w:instrText></w:r>"
        f"<w:hyperlink>{run('ŋ𞤀')}</w:hyperlink></w:p><w:tbl><w:tr><w:tc><w:p>{run('one')}</w:p></w:tc>"
        f"<w:tc><w:p>{run('two')}</w:p></w:tc></w:tr></w:tbl>"
    ),
    "a.odt": odt(
        "<t:tracked-changes><t:p>cut</t:p></t:tracked-changes>\n<t:h>Ča<t:span>j</t:span><t:s t:c='999999999'/>is"
        "<o:annotation><t:p>comment</t:p></o:annotation><t:line-break/><t:a>ŋ𞤀</t:a><t:note><t:p>note</t:p></t:note>"
        "</t:h><t:table-row><t:table-cell><t:p>one</t:p></t:table-cell><t:table-cell><t:p>two</t:p></t:table-cell>"
        "</t:table-row>"
    ),
    "a.rtf": r"{\rtf1\ansi\ansicpg1250{\fonttbl{\f0\fcharset238 Arial;}}{\header page}\f0 \'c8a{\b j} {\deleted cut}is"
    r'{\v hidden}\line {\field{\*\fldinst{HYPERLINK "http://a.example"}}{\fldrslt{\ul \u331?\u-10182?\u-8960?}}}\par '
    r"one\cell two\cell\row}",
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_the_body_is_read_as_its_writer_sees_it(lay, problems, name):
    ((*_, text),) = listed(lay({"a.wav": "", name: DOCUMENTS[name], "consent.docx": docx(""), "~$a.docx": ""}))
    assert text.split() == ["Čaj", "is", "ŋ𞤀", "one", "two"]
    assert problems == {}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
def test_letters_that_an_rtf_file_does_not_escape_are_read(lay, encoding):
    (tier,) = read_tiers(lay({"a.rtf": r"{\rtf1\ansicpg1250 Čaj}".encode(encoding)}) / "a.rtf")
    assert tier.intervals[0].text == "Čaj"


def test_each_font_of_an_rtf_file_has_its_own_code_page_however_long_their_table(lay):
    fonts = r"{\f0 Plain;}{\f1\fnil\fcharset204 Cyr;}" + r"\f2\fcharset0" * 3000
    (tier,) = read_tiers(lay({"a.rtf": rf"{{\rtf1{{\fonttbl{fonts}}}\f0 \'e4 \f1 \'e4}}"}) / "a.rtf")
    assert tier.intervals[0].text == "ä д"


def test_a_table_of_times_gives_timed_text(lay):
    rows = [("Start", "End", "Text"), ("1.5", "2.5", "Good morning"), ("3.0", "4.0", "Go away")]
    cells = ("".join(f"<w:tc><w:p>{run(cell)}</w:p></w:tc>" for cell in row) for row in rows)
    (tier,) = read_tiers(lay({"a.docx": docx("".join(f"<w:tr>{row}</w:tr>" for row in cells))}) / "a.docx")
    assert tier.intervals == ((1.5, 2.5, "Good morning"), (3, 4, "Go away"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(99), "has a password"),
        ("Good morning", "rename it to end in .txt"),
        (DOCUMENTS["a.docx"][:-30], "is damaged"),
        (DOCUMENTS["a.rtf"][:-30], "is cut short"),
        (zipped("sheet.xml", ""), "holds no document"),
        (zipped("content.xml", '<!DOCTYPE p [<!ENTITY a "b">]><p>&a;</p>'), "is damaged"),
        (zipped("content.xml", "<p>" * 999), "nested too deeply"),
        (zipped("content.xml", "<p/>", zipfile.ZIP_BZIP2), "packed as no word processor does"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_refused_by_name(lay, content, message):
    with pytest.raises(ssa.InputError, match=rf"a\.docx .*{message}"):
        read_tiers(lay({"a.docx": content}) / "a.docx")


def test_the_limit_holds_for_what_a_file_unpacks_to_even_if_it_lies_about_that(lay):
    large = word_xml(" " * LARGEST_PART)
    honest = zipped("word/document.xml", large)
    lying = honest.replace(len(large).to_bytes(4, "little"), (99).to_bytes(4, "little"))
    root = lay({"honest.docx": honest, "lying.docx": lying, "a.rtf.gz": gzip.compress(b"{\\rtf" + large.encode(), 1)})
    tracemalloc.start()
    for name, message in (("honest.docx", "unpacks to more than 32 MiB"), ("lying.docx", "is damaged")):
        with pytest.raises(ssa.InputError, match=message):
            read_tiers(root / name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < LARGEST_PART / 4
    with pytest.raises(ssa.InputError, match="more than 32 MiB"):
        read_tiers(root / "a.rtf.gz")
